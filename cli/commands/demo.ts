import type { SluiceCommand } from './command.ts';
import { portNumber, wholeNumber } from './options.ts';

export function addDemoCommand(program: SluiceCommand): void {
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
    .examples('sluice demo', 'sluice demo --exit --port 0', 'sluice demo --nodes 3')
    .runs(async () => (await import('../demo/demo.ts')).demo);
}
