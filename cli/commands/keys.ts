/** The commands that encrypt secrets, and that export and import the projects' keys. */
import type { SluiceCommand } from './command.ts';

export function addKeyCommands(program: SluiceCommand): void {
  program
    .command('encrypt')
    .description("Encrypt a value for a project's secret, and print the YAML")
    .option('--project <name>', 'the project whose configuration will hold the secret')
    .option('--tenant <name>', "the project's tenant, if the site has several")
    .option('-c, --config <file>', 'get the key from the node of this site file')
    .option(
      '--url <url>',
      'get it from the node at this address (default: $SLUICE_URL, else http://127.0.0.1:9000)',
    )
    .option('--public-key <file>', 'use this key, and ask no node')
    .option('--secret-name <name>', 'the name of the secret', 'my-secret')
    .option('--field-name <name>', 'the name of the value in it', 'value')
    .option('--infile <file>', 'read the value from this file (default: standard input)')
    .option('--outfile <file>', 'write the YAML to this file (default: standard output)')
    .option('--no-strip', 'keep white space at both ends of the value')
    .examples('sluice encrypt --project org/app --secret-name pypi --field-name token < token')
    .runs(async () => (await import('../keys/encrypt.ts')).encrypt);

  program
    .command('export-keys')
    .description("Write the site's keys, still encrypted, to a file in the format of Zuul's key backup")
    .argument('<path>', 'the file to write')
    .requiredOption('-c, --config <file>', 'the site file')
    .option('--password-file <file>', "encrypt them with the password in this file, and not the site's")
    .examples('sluice export-keys -c sluice.conf keys.json')
    .runs(async () => (await import('../keys/backup.ts')).exportToFile);

  program
    .command('import-keys')
    .description("Add the keys of a backup, Zuul's or Sluice's, so that the secrets encrypted for them work")
    .argument('<path>', 'the file to read')
    .requiredOption('-c, --config <file>', 'the site file')
    .option('--password-file <file>', "holds the backup's password, if that is not the site's")
    .option('--force', 'also replace keys that the site has already')
    .examples('sluice import-keys -c sluice.conf zuul-keys-backup.json')
    .runs(async () => (await import('../keys/backup.ts')).importFromFile);
}
