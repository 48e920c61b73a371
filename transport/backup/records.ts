/** The records of a backup. They name no sequence of any stream, so they fit into any other store. */
import type { Envelope, InboxEntry } from '../../runtime/envelope.ts';
import type { Migrations } from '../../runtime/migration.ts';
import type { Write } from '../../runtime/table.ts';

export type BackupRecord =
  | { readonly type: 'cell'; readonly cell: string; readonly rows: readonly Write[] }
  /** An inbox entry that its cell has not taken yet. The entries of one inbox are in order. */
  | { readonly type: 'entry'; readonly inbox: string; readonly entry: InboxEntry }
  | { readonly type: 'request'; readonly envelope: Envelope }
  | { readonly type: 'blob'; readonly bytes: Uint8Array }
  | { readonly type: 'key'; readonly path: string; readonly record: unknown }
  | { readonly type: 'recipe'; readonly commit: string; readonly recipe: unknown };

export function migrateRecord(record: BackupRecord, format: number, migrations: Migrations): BackupRecord {
  if (record.type === 'cell') return { ...record, rows: migrations.rows(record.rows, format) };
  if (record.type === 'entry') return { ...record, entry: migrations.entry(record.entry, format) };
  if (record.type !== 'request') return record;
  return { ...record, envelope: migrations.envelope(record.envelope, format) };
}
