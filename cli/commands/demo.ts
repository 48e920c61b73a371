import type { Command } from 'commander';
import type { DemoOptions } from '../demo/demo.ts';
import { examples } from '../program.ts';
import { portNumber, wholeNumber } from './options.ts';

export function addDemoCommand(program: Command): void {
  program
    .command('demo')
    .description('Gate sample changes in real repositories, and show how it goes')
    .option('--exit', 'stop when the changes are done, and fail unless the right ones merged')
    .option(
      '--port <number>',
      'the port of the status page (default: 9000, or any if that is taken)',
      portNumber,
    )
    .option(
      '--pace <seconds>',
      'how long each job pauses, to be watched (default: 4; with --exit, 1)',
      wholeNumber(0, 60),
    )
    .option(
      '--nodes <count>',
      'how many nodes share the work, each with a NATS server of its own',
      wholeNumber(1, 5),
    )
    .addHelpText('after', examples('sluice demo', 'sluice demo --exit --port 0', 'sluice demo --nodes 3'))
    .action(async (options: DemoOptions) => (await import('../demo/demo.ts')).demo(options));
}
