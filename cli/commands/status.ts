import type { Command } from 'commander';
import { examples } from '../program.ts';
import type { StatusOptions } from '../status/status.ts';

export function addStatusCommand(program: Command): void {
  program
    .command('status')
    .description('Show what a running node is testing, and its latest results')
    .option('-c, --config <file>', 'ask the node of this site file')
    .option('--url <url>', 'ask the node at this address (default: $SLUICE_URL, else http://127.0.0.1:9000)')
    .option('--tenant <name>', 'show only this tenant')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('sluice status', 'sluice status -c ci/sluice.conf --json'))
    .action(async (options: StatusOptions) => (await import('../status/status.ts')).status(options));
}
