/** The commands that list a site's running nodes, back the site up and restore it. */
import { Option } from 'commander';
import type { HeldOptions } from '../operator/held.ts';
import type { SluiceCommand } from './command.ts';
import { siteCommand } from './options.ts';

export function addClusterCommands(program: SluiceCommand): void {
  siteCommand(program, 'cluster', 'List the running nodes, with their roles, versions, states and cells')
    .examples('sluice cluster -c sluice.conf')
    .runs(async () => (await import('../operator/cluster.ts')).showCluster);

  siteCommand(program, 'backup', "Write the site's queues, layouts and keys to a file, while it runs or not")
    .examples('sluice backup -c sluice.conf site.backup')
    .argument('<file>', 'a file that does not exist yet')
    .runs(async () => (await import('../operator/backup.ts')).backUp);

  siteCommand(program, 'restore', 'Fill a site that has never run from a backup')
    .examples('sluice restore -c new/sluice.conf site.backup')
    .argument('<file>', 'what "sluice backup" has written')
    .runs(async () => (await import('../operator/backup.ts')).restoreFrom);

  siteCommand(
    program,
    'held',
    'List what is held from before a restore, or from before Sluice first looked at a project, and run or drop that',
  )
    .examples('sluice held -c sluice.conf --run 3f2a9c1e')
    .option('--tenant <name>', 'only this tenant')
    .option('--pipeline <name>', 'only this pipeline')
    .addOption(new Option('--run <ids...>', 'run these, or "all"').conflicts('drop'))
    .option('--drop <ids...>', 'drop these, or "all"')
    .action(async ({ run, drop, ...options }: HeldOptions & { run?: string[]; drop?: string[] }) => {
      const { listHeld, decideHeld } = await import('../operator/held.ts');
      if (run) return decideHeld('run', run, options);
      return drop ? decideHeld('drop', drop, options) : listHeld(options);
    });
}
