/** The commands that read from a running node through its HTTP API. */
import type { SluiceCommand } from './command.ts';

export function addInspectionCommands(program: SluiceCommand): void {
  program
    .command('status')
    .description('Show what a running node is testing, and its latest results')
    .option('-c, --config <file>', 'ask the node of this site file')
    .option('--url <url>', 'ask the node at this address (default: $SLUICE_URL, else http://127.0.0.1:9000)')
    .option('--tenant <name>', 'show only this tenant')
    .option('--json', 'print JSON')
    .examples('sluice status', 'sluice status -c ci/sluice.conf --json')
    .runs(async () => (await import('../status/status.ts')).status);

  program
    .command('logs')
    .description("Print a build's output")
    .argument('<build>', "a build's uuid or the address of its logs, or a change as status shows it")
    .argument('[job]', "which of the change's jobs, if it has several")
    .option('-f, --follow', 'go on printing until the build ends')
    .option('-c, --config <file>', 'ask the node of this site file')
    .option('--url <url>', 'ask the node at this address (default: $SLUICE_URL, else http://127.0.0.1:9000)')
    .option('--tenant <name>', 'look only in this tenant')
    .examples("sluice logs -f 'org/app#fix-login' test", 'sluice logs 5f0c2e1a9b7d4c38')
    .runs(async () => (await import('../logs/logs.ts')).logs);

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
    .examples(
      "sluice trace --change 'org/app#fix-login'",
      'sluice trace -c sluice.conf -f --actor pipeline/main/gate',
    )
    .runs(async () => (await import('../trace/trace.ts')).trace);
}
