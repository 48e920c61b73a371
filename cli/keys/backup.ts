import type { Site } from '../../config/site/site.ts';
import { exportKeys, importKeys, type ImportOutcome, type Passwords } from '../../keys/backup.ts';
import type { KeyStorage } from '../../keys/records.ts';
import { UserError } from '../../model/faults/errors.ts';
import { passwordFileOf, passwordOf } from '../../node/keys.ts';
import { loadSite } from '../../node/site.ts';
import { withStore } from '../operator/store.ts';
import { withProgress } from '../terminal.ts';
import { readUserFile, writeUserFile } from './files.ts';

export interface KeyBackupOptions {
  readonly config: string;
  readonly passwordFile?: string;
  readonly force?: boolean;
}

export function exportToFile(path: string, options: KeyBackupOptions): Promise<void> {
  return withShelf(options, async (shelf, passwords, site) => {
    const backup = await exportKeys(shelf, passwords);
    writeUserFile(path, `${JSON.stringify(backup, undefined, 2)}\n`, 0o600);

    console.log(`Keys written to ${path}: ${Object.keys(backup.keys).length}.`);
    if (site.keystore.password === undefined && options.passwordFile === undefined) {
      console.log(`They open only with the password in ${passwordFileOf(site)}. Keep a copy of that too.`);
    }
  });
}

export async function importFromFile(path: string, options: KeyBackupOptions): Promise<void> {
  const content = parseJson(path);

  await withShelf(options, async (shelf, passwords) => {
    const outcomes = [...(await importKeys(shelf, content, passwords, options.force ?? false))];
    const pathsWith = (wanted: ImportOutcome) =>
      outcomes.flatMap(([key, outcome]) => (outcome === wanted ? key : []));

    const count = (outcome: ImportOutcome) => `${pathsWith(outcome).length} ${outcome}`;
    console.log(`Keys: ${count('added')}, ${count('replaced')}, ${count('unchanged')}.`);

    const kept = pathsWith('kept');
    if (kept.length === 0) return;
    throw new UserError(
      `The site has other keys at these paths, and keeps them:\n  ${kept.join('\n  ')}\n` +
        'Add --force to replace them. Secrets that were encrypted for a replaced key go on working.',
    );
  });
}

async function withShelf(
  { config, passwordFile }: KeyBackupOptions,
  act: (shelf: KeyStorage, passwords: Passwords, site: Site) => Promise<void>,
): Promise<void> {
  const site = await loadSite(config);
  const given = passwordFile === undefined ? undefined : readUserFile(passwordFile).toString().trim();
  if (given === '') throw new UserError('The password file is empty. Write the password to it.');

  await withStore(site, 'operator', (transport) => {
    const own = passwordOf(site);
    const copying = act(transport.keys, { site: own, file: given ?? own }, site);
    return withProgress(() => 'Copying the keys', copying);
  });
}

function parseJson(path: string): unknown {
  const text = readUserFile(path).toString();
  try {
    return JSON.parse(text);
  } catch {
    throw new UserError(`${path} is not JSON. Give a file that export-keys wrote.`);
  }
}
