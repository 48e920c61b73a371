import { mustHearOfRestore, type Restored } from '../../actors/restoring.ts';
import { cellLedger } from '../../runtime/ledger.ts';
import { Store, type Write } from '../../runtime/store.ts';

/** Puts the news of a restore ahead of all else that a cell has to handle. */
export function withRestoreNotice(cell: string, rows: readonly Write[], id: string): readonly Write[] {
  if (!mustHearOfRestore(cell)) return rows;

  const store = new Store();
  store.apply(rows);

  const { mailbox } = cellLedger(store);
  const message: Restored = { type: 'restored' };
  mailbox.set([{ id, from: 'operator', to: cell, message }, ...mailbox.get()]);
  return store.dump();
}
