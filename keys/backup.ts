/** Exports and imports all of a site's keys as one file, in the format of Zuul's `export-keys`. */
import { z } from 'zod';

import { UserError } from '../model/faults/errors.ts';
import { readRecord } from './keystore.ts';
import { nameAt, pathOf } from './names.ts';
import {
  decryptKey,
  encryptKey,
  keyRecord,
  MAX_KEYS_IN_RECORD,
  type KeyEntry,
  type KeyRecord,
  type KeyStorage,
} from './records.ts';

const backup = z.object({ keys: z.record(z.string(), keyRecord) });

export type Backup = z.output<typeof backup>;

export interface Passwords {
  readonly site: string;
  /** The password with which the keys in the file are encrypted. */
  readonly file: string;
}

/** `kept` means that the site already has a different key at that path, which was left in place. */
export type ImportOutcome = 'added' | 'replaced' | 'unchanged' | 'kept';

export async function exportKeys(storage: KeyStorage, passwords: Passwords): Promise<Backup> {
  const records = (await storage.list()).map(
    ({ path, record }) =>
      [path, reencrypt(path, readRecord(path, record), passwords.site, passwords.file)] as const,
  );
  return { keys: Object.fromEntries(records.sort(([a], [b]) => (a < b ? -1 : 1))) };
}

/** Imports a backup. Nothing is written unless every key in the file can be read. */
export async function importKeys(
  storage: KeyStorage,
  content: unknown,
  passwords: Passwords,
  replaces: boolean,
): Promise<Map<string, ImportOutcome>> {
  const incoming = Object.entries(readBackup(content).keys).map(([path, record]) => {
    const name = nameAt(path);
    if (!name)
      throw new UserError(`${JSON.stringify(path)} is not the path of a key. Take it out of the file.`);
    return { path: pathOf(name), record: reencrypt(path, record, passwords.file, passwords.site) };
  });

  const outcomes = new Map<string, ImportOutcome>();
  for (const { path, record } of incoming) {
    outcomes.set(path, await store(storage, path, record, passwords.site, replaces));
  }
  return outcomes;
}

function readBackup(content: unknown): Backup {
  const { data, error } = backup.safeParse(content);
  if (data) return data;

  const place = error.issues[0]?.path.join('.') || 'the top';
  throw new UserError(
    `This is not a key backup: it is wrong at ${place}. Give a file that export-keys wrote.`,
  );
}

async function store(
  storage: KeyStorage,
  path: string,
  record: KeyRecord,
  password: string,
  replaces: boolean,
): Promise<ImportOutcome> {
  const isSame = (one: KeyEntry | undefined, other: KeyEntry | undefined) => {
    const [a, b] = [one, other].map((entry) => entry && decryptKey(entry.private_key, password));
    return a !== undefined && b !== undefined && a.equals(b);
  };

  while (true) {
    const stored = await storage.read(path);
    const old = stored ? readRecord(path, stored.record).keys : [];
    if (isSame(old[0], record.keys[0])) return 'unchanged';
    if (stored && !replaces) return 'kept';

    // Replaced keys are kept, so that old secrets still decrypt, unless the password no longer opens them.
    const replaced = old.filter(
      (entry) => decryptKey(entry.private_key, password) && !record.keys.some((each) => isSame(each, entry)),
    );
    const keys = [...record.keys, ...replaced].slice(0, MAX_KEYS_IN_RECORD);
    if (await storage.write(path, { ...record, keys }, stored?.revision ?? 0))
      return stored ? 'replaced' : 'added';
  }
}

function reencrypt(path: string, record: KeyRecord, from: string, to: string): KeyRecord {
  const keys = record.keys.map((entry) => {
    const key = decryptKey(entry.private_key, from);
    if (key) return { ...entry, private_key: encryptKey(key, to) };

    throw new UserError(
      `The key ${JSON.stringify(path)} does not open with the password. A stored key needs the site's ` +
        '[keystore] password, and a file from another site needs that of its own: give it with --password-file.',
    );
  });
  return { ...record, keys };
}
