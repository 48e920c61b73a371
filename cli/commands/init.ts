import { Option } from 'commander';
import type { NamedStarter } from '../init/starters.ts';
import type { SluiceCommand } from './command.ts';
import { portNumber } from './options.ts';

export async function addInitCommand(program: SluiceCommand): Promise<void> {
  // Loading the drivers would slow the start of every command, and only these two use the forges' flags.
  const needsForges = process.argv.includes('init') || process.argv.includes('completion');
  const forges = needsForges ? (await import('../init/starters.ts')).STARTERS : [];
  const publicHosts = forges.flatMap(({ starter }) => URL.parse(starter.defaultServer ?? '')?.host ?? []);

  const command = program
    .command('init')
    .description('Write a working site, with a sample project or a repository of yours')
    .argument('<dir>', 'the folder for the site')
    .option('--from <repo>', 'gate a copy of this repository: a path, or anything that git can clone');

  for (const forge of forges) command.addOption(forgeOption(forge, forges));

  command
    .option('--server <url>', `the address of that forge, if it is not ${publicHosts.join(' or ')}`)
    .option('--name <project>', "the project's name (default: the repository's, or app)")
    .option(
      '--test <command>',
      'with --from or a forge, the shell command that runs its tests (default: a guess)',
    )
    .addOption(
      new Option('--status <name>', "gate on this status of the project's own CI; give it once for each")
        .argParser((name, earlier: string[] | undefined) => [...(earlier ?? []), name])
        .conflicts('test'),
    )
    .option('--port <number>', 'the port of the status page', portNumber, 9000)
    .option('--root <url>', "the site's public address, for links and webhooks")
    .option('--apply', 'make the webhook and the branch protection, with the token in SLUICE_FORGE_TOKEN')
    .examples(
      'sluice init ci',
      "sluice init ci --from ~/src/shop --test 'make check'",
      'sluice init ci --github my-org/shop --status tests --status lint',
      ...forges.flatMap(({ starter }) => starter.usage ?? []),
    )
    .runs(async () => (await import('../init/init.ts')).init);
}

function forgeOption({ name, starter }: NamedStarter, forges: readonly NamedStarter[]): Option {
  const otherForges = forges.map((forge) => forge.name).filter((other) => other !== name);
  return new Option(
    `--${name} <${starter.project.placeholder}>`,
    `gate this project on ${starter.title}, by its name or its address`,
  ).conflicts(['from', 'name', ...otherForges]);
}
