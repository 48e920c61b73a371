import { existsSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { migrations } from '../../actors/migrations/index.ts';
import { messageOf, UserError } from '../../model/faults/errors.ts';
import { passwordFileOf } from '../../node/keys.ts';
import { loadSite } from '../../node/site.ts';
import { Migrations } from '../../runtime/migration.ts';
import { systemPlatform } from '../../runtime/platform.ts';
import { backupRecordsOf, restore } from '../../transport/backup/copy.ts';
import { readBackup, writeBackup } from '../../transport/backup/file.ts';
import type { BackupRecord } from '../../transport/backup/records.ts';
import { FORMAT_VERSION } from '../../transport/codec.ts';
import type { NatsTransport } from '../../transport/connect.ts';
import { say, warn, withProgress } from '../terminal.ts';
import { asUrgent, withRestoreNotice } from './restore-notice.ts';
import type { OperatorOptions } from './session.ts';
import { withStore } from './store.ts';

type Records = AsyncIterable<BackupRecord>;
type Counts = Record<'cell' | 'entry' | 'request' | 'blob' | 'key' | 'recipe', number>;

const MAX_TRIES = 4;
const RETRY_MS = 1000;

const MIGRATIONS = new Migrations(FORMAT_VERSION, migrations);

export async function backUp(file: string, options: OperatorOptions): Promise<void> {
  const site = await loadSite(options.config);
  if (existsSync(file)) throw new UserError(`${file} exists, and nothing is overwritten. Name a new file.`);
  if (site.nats.servers.length === 0 && !existsSync(site.scheduler.stateDir)) {
    throw new UserError(
      `${site.scheduler.stateDir} does not exist, so there is nothing to back up. Check state_dir.`,
    );
  }

  await withStore(site, 'operator', (transport) => writeWithRetries(file, transport));

  const counts = await count(file);
  show(options, file, counts, 'Wrote');
  if (counts.key > 0 && site.keystore.password === undefined && !options.json) {
    say(`Its keys open only with the password in ${passwordFileOf(site)}. Keep that too.`);
  }
}

/**
 * A reader can be lost, as when a stream changes its leader. A try that fails leaves no file, so it can begin again.
 */
async function writeWithRetries(file: string, transport: NatsTransport): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return await withRecordCount('Writing', backupRecordsOf(transport), (records) =>
        writeBackup(file, records),
      );
    } catch (error) {
      if (error instanceof UserError || tries === MAX_TRIES) throw error;
      warn(`NATS could not be read (${messageOf(error)}). Beginning again.`);
      await delay(RETRY_MS);
    }
  }
}

export async function restoreFrom(file: string, options: OperatorOptions): Promise<void> {
  const site = await loadSite(options.config);
  // The whole file is read once before anything is written.
  const counts = await count(file);

  await withStore(site, 'restorer', (transport) =>
    withRecordCount('Restoring', readBackup(file, MIGRATIONS), (records) =>
      restore(transport, withNotices(records)),
    ),
  );
  show(options, file, counts, 'Restored');
  if (options.json) return;

  say('Pipelines that do not merge will hold what has happened since the backup. "sluice held" lists it.');
  if (counts.key > 0 && site.keystore.password === undefined) {
    say("Its keys need the old site's password. Put that under [keystore] before you start this one.");
  }
}

async function* withNotices(records: Records): AsyncGenerator<BackupRecord> {
  for await (const record of records) {
    if (record.type === 'request') yield { ...record, envelope: asUrgent(record.envelope) };
    else if (record.type !== 'cell') yield record;
    else yield { ...record, rows: withRestoreNotice(record.cell, record.rows, systemPlatform.randomId()) };
  }
}

function withRecordCount(verb: string, records: Records, use: (records: Records) => Promise<void>) {
  let done = 0;

  async function* counted(): AsyncGenerator<BackupRecord> {
    for await (const record of records) {
      yield record;
      done++;
    }
  }
  return withProgress(() => `${verb} the backup, with ${done} records done`, use(counted()));
}

async function count(file: string): Promise<Counts> {
  const counts = { cell: 0, entry: 0, request: 0, blob: 0, key: 0, recipe: 0 };
  for await (const { type } of readBackup(file, MIGRATIONS)) counts[type]++;
  return counts;
}

function show({ json }: OperatorOptions, file: string, counts: Counts, verb: string): void {
  const { cell, entry, request, blob, key } = counts;
  const shown = { cells: cell, messages: entry + request, blobs: blob, keys: key };
  if (json) return console.log(JSON.stringify({ file, ...shown }));

  const amounts = Object.entries(shown).map(([what, number]) => `${what}: ${number}`);
  say(`${verb} ${file} (${amounts.join(', ')}).`);
}
