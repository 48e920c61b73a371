/** What a backup holds. It names no sequence of any stream, so it fits into any other store. */
import type { Envelope, InboxEntry } from '../../runtime/envelope.ts';
import type { Migrations } from '../../runtime/migration.ts';
import type { Write } from '../../runtime/cell/store.ts';

export type Piece =
  | { readonly type: 'cell'; readonly cell: string; readonly rows: readonly Write[] }
  /** One that its cell has not taken yet. Those of one inbox are in their order. */
  | { readonly type: 'entry'; readonly inbox: string; readonly entry: InboxEntry }
  | { readonly type: 'request'; readonly envelope: Envelope }
  | { readonly type: 'blob'; readonly bytes: Uint8Array }
  | { readonly type: 'key'; readonly path: string; readonly record: unknown }
  | { readonly type: 'recipe'; readonly commit: string; readonly recipe: unknown };

export function migrateRecord(piece: Piece, format: number, migrations: Migrations): Piece {
  if (piece.type === 'cell') return { ...piece, rows: migrations.rows(piece.rows, format) };
  if (piece.type === 'entry') return { ...piece, entry: migrations.entry(piece.entry, format) };
  return piece.type === 'request'
    ? { ...piece, envelope: migrations.envelope(piece.envelope, format) }
    : piece;
}
