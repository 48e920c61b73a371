import type { Command } from 'commander';
import type { SiteOptions } from '../offline/site.ts';
import { examples } from '../program.ts';

/** The options of every command that reads configuration with no service running. */
export function withSiteOptions(command: Command): Command {
  return command
    .requiredOption('-c, --config <file>', 'the site file')
    .option('--mirror <dir>', 'read each project from DIR/<project>.git or DIR/<project>')
    .option('--json', 'print JSON');
}

export function addCheckCommand(program: Command): void {
  withSiteOptions(program.command('check'))
    .description('Validate the whole configuration, with no service running')
    .option('--tenant <name>', 'check only this tenant')
    .addHelpText(
      'after',
      examples('sluice check -c ci/sluice.conf', 'sluice check -c zuul.conf --mirror ~/mirror --json'),
    )
    .action(async (options: SiteOptions) => (await import('../offline/check.ts')).check(options));
}
