import { mustHearOfRestore, type Restored } from '../../actors/restoring.ts';
import type { Poll } from '../../model/work/source.ts';
import { cellTables } from '../../runtime/cell/runtime-tables.ts';
import { CellStore } from '../../runtime/cell/store.ts';
import type { Envelope } from '../../runtime/envelope.ts';
import type { Write } from '../../runtime/table.ts';

/** Puts the message `restored` ahead of all else that a cell has to handle. */
export function withRestoreNotice(cell: string, rows: readonly Write[], id: string): readonly Write[] {
  if (!mustHearOfRestore(cell)) return rows;

  const store = new CellStore();
  store.apply(rows);

  const { mailbox, outbox } = cellTables(store);
  const message: Restored = { type: 'restored' };
  mailbox.set([{ id, from: 'operator', to: cell, message }, ...mailbox.get()]);

  for (const [key, outgoing] of outbox.entries()) {
    if (outgoing.kind === 'request') outbox.set(key, { ...outgoing, envelope: asUrgent(outgoing.envelope) });
  }
  return store.dump();
}

/** A poll that waited for news would keep its connection from learning that it has caught up. */
export function asUrgent(request: Envelope): Envelope {
  if (request.message.type !== 'poll') return request;

  const message: Poll = { ...(request.message as Poll), isUrgent: true };
  return { ...request, message };
}
