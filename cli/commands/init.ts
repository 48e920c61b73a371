import { Option, type Command } from 'commander';
import type { InitOptions } from '../init/init.ts';
import { examples } from '../program.ts';
import { portNumber } from './options.ts';

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('Write a working site, with a sample project or a repository of yours')
    .argument('<dir>', 'the folder for the site')
    .option('--from <repo>', 'gate a copy of this repository: a path, or anything that git can clone')
    .addOption(forgeOption('github', 'owner/repo', 'GitHub'))
    .addOption(forgeOption('gitlab', 'group/project', 'GitLab'))
    .addOption(forgeOption('gerrit', 'project', 'Gerrit'))
    .option('--server <url>', 'the address of that forge, if it is not github.com or gitlab.com')
    .option('--name <project>', "the project's name (default: the repository's, or app)")
    .option(
      '--test <command>',
      'with --from or a forge, the shell command that runs its tests (default: a guess)',
    )
    .option('--port <number>', 'the port of the status page', portNumber, 9000)
    .addHelpText(
      'after',
      examples(
        'sluice init ci',
        "sluice init ci --from ~/src/shop --test 'make check'",
        "sluice init ci --github my-org/shop --test 'make check'",
        'sluice init ci --gerrit shop --server https://review.example.org',
      ),
    )
    .action(async (dir: string, options: InitOptions) =>
      (await import('../init/init.ts')).init(dir, options),
    );
}

function forgeOption(driver: string, value: string, forge: string): Option {
  const others = ['from', 'name', 'github', 'gitlab', 'gerrit'].filter((other) => other !== driver);
  return new Option(
    `--${driver} <${value}>`,
    `gate this project on ${forge}, by its name or its address`,
  ).conflicts(others);
}
