import type { Command } from 'commander';
import type { InitOptions } from '../init/init.ts';
import { examples } from '../program.ts';
import { portNumber } from './options.ts';

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('Write a working site, with a sample project or a repository of yours')
    .argument('<dir>', 'the folder for the site')
    .option('--from <repo>', 'gate a copy of this repository: a path, or anything that git can clone')
    .option('--name <project>', "the project's name (default: the repository's, or app)")
    .option('--test <command>', 'with --from, the shell command that runs its tests (default: a guess)')
    .option('--port <number>', 'the port of the status page', portNumber, 9000)
    .addHelpText('after', examples('sluice init ci', "sluice init ci --from ~/src/shop --test 'make check'"))
    .action(async (dir: string, options: InitOptions) =>
      (await import('../init/init.ts')).init(dir, options),
    );
}
