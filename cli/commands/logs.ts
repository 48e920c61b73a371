import type { Command } from 'commander';
import type { LogsOptions } from '../logs/logs.ts';
import { examples } from '../program.ts';

export function addLogsCommand(program: Command): void {
  program
    .command('logs')
    .description("Print a build's output")
    .argument('<build>', "a build's uuid or the address of its logs, or a change as status shows it")
    .argument('[job]', "which of the change's jobs, if it has several")
    .option('-f, --follow', 'go on printing until the build ends')
    .option('-c, --config <file>', 'ask the node of this site file')
    .option('--url <url>', 'ask the node at this address (default: $SLUICE_URL, else http://127.0.0.1:9000)')
    .option('--tenant <name>', 'look only in this tenant')
    .addHelpText('after', examples("sluice logs -f 'org/app#fix-login' test", 'sluice logs 5f0c2e1a9b7d4c38'))
    .action(async (build: string, job: string | undefined, options: LogsOptions) =>
      (await import('../logs/logs.ts')).logs(build, job, options),
    );
}
