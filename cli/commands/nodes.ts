/** The commands that show the pool of test nodes, and manage autoholds. */
import { Option } from 'commander';
import type { SluiceCommand } from './command.ts';
import { siteCommand, wholeNumber } from './options.ts';

const MAX_NUMBER = 99_999_999;

const load = () => import('../operator/pool.ts');

export function addNodeCommands(program: SluiceCommand): void {
  siteCommand(program, 'nodes', 'Show the executors, providers, nodes and autoholds')
    .alias('autohold-list')
    .examples('sluice nodes -c sluice.conf')
    .runs(async () => (await load()).showPool);

  siteCommand(program, 'autohold', "Keep the nodes of a job's next failure, so that you can log in to them")
    .option('--tenant <name>', 'the tenant, if the site has several')
    .requiredOption('--project <name>', 'the project under test')
    .requiredOption('--job <name>', 'the job')
    .requiredOption('--reason <text>', 'why, and for whom')
    .option('--change <change>', 'only for the change of this number or name')
    .addOption(new Option('--ref <pattern>', 'only for refs that match').conflicts('change'))
    .option('--count <builds>', 'for how many failures', wholeNumber(1, MAX_NUMBER), 1)
    .option(
      '--node-hold-expiration <seconds>',
      'how long to keep them; 0 is for ever',
      wholeNumber(0, MAX_NUMBER),
      86_400,
    )
    .examples("sluice autohold -c sluice.conf --project org/app --job test --reason 'It hangs'")
    .runs(async () => (await load()).addHold);

  siteCommand(program, 'autohold-delete', 'End an autohold, and delete the nodes that it keeps')
    .argument('<id>', 'as "sluice nodes" shows it')
    .examples('sluice autohold-delete -c sluice.conf 1')
    .runs(async () => (await load()).deleteHold);
}
