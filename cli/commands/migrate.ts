import type { Command } from 'commander';
import type { MigrateOptions } from '../migrate/migrate.ts';
import { examples } from '../program.ts';

export function addMigrateCommand(program: Command): void {
  program
    .command('migrate')
    .description('Write the modern configuration for a Zuul v2 site')
    .argument('<dir>', 'a new or empty folder to write to')
    .requiredOption('-c, --config <file>', "the v2 site's zuul.conf")
    .option('--project <name>', 'the config project that is to hold it', 'zuul-config')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('sluice migrate -c /etc/zuul/zuul.conf modern'))
    .action(async (folder: string, options: MigrateOptions) =>
      (await import('../migrate/migrate.ts')).migrate(folder, options),
    );
}
