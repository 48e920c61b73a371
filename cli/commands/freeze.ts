import { Option, type Command } from 'commander';
import type { TargetOptions } from '../offline/target.ts';
import { examples } from '../program.ts';
import { withSiteOptions } from './check.ts';

/** The options that say which job graph is meant. */
export function withTargetOptions(command: Command): Command {
  return withSiteOptions(command)
    .option('--tenant <name>', 'the tenant, if the site has several')
    .option('--pipeline <name>', 'the pipeline')
    .option('--project <name>', 'the project under test')
    .option('--branch <name>', "its branch (default: the project's default branch)")
    .addOption(new Option('--tag <name>', 'a tag of the project, in place of a branch').conflicts('branch'))
    .option('--files <paths...>', 'apply file matchers as for a change to these files');
}

export function addFreezeCommand(program: Command): void {
  withTargetOptions(program.command('freeze'))
    .description('Show the jobs that would run, fully resolved')
    .addHelpText(
      'after',
      examples(
        'sluice freeze -c ci/sluice.conf --pipeline gate --project org/app',
        'sluice freeze -c zuul.conf --mirror ~/mirror --tenant main --pipeline check \\\n' +
          '    --project org/app --branch stable --files docs/index.md --json',
      ),
    )
    .action(async (options: TargetOptions) => (await import('../offline/freeze.ts')).freeze(options));
}
