import type { Command } from 'commander';
import { examples } from '../program.ts';
import type { TraceOptions } from '../trace/trace.ts';

export function addTraceCommand(program: Command): void {
  program
    .command('trace')
    .description(
      'Follow the messages of an event, a change, a build or an actor. With none, list the latest events',
    )
    .option('--event <id>', 'the messages of this event')
    .option('--change <change>', 'of a change, by its number or name, or PROJECT# and either')
    .option('--build <uuid>', 'of the event that led to this build')
    .option('--actor <address>', 'the latest of each actor or worker whose address holds this text')
    .option('-f, --follow', 'print messages as they are handled')
    .option('--bodies', "print each message's body, for an admin")
    .option('--actors', 'list the cells and their actors')
    .option('--state <address>', "print an actor's state, for an admin")
    .option('--dead-letters', 'list the messages on which an actor has thrown')
    .option('--retry <id>', 'deliver a dead letter again, for an admin')
    .option('-c, --config <file>', 'ask the node of this site file')
    .option('--url <url>', 'ask the node at this address (default: $SLUICE_URL, else http://127.0.0.1:9000)')
    .option('--tenant <name>', 'the tenant, if the site has several')
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      examples(
        "sluice trace --change 'org/app#fix-login'",
        'sluice trace -c sluice.conf -f --actor pipeline/main/gate',
      ),
    )
    .action(async (options: TraceOptions) => (await import('../trace/trace.ts')).trace(options));
}
