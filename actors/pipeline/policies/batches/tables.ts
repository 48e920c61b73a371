import type { Storage, Table } from '../../../../runtime/table.ts';
import type { BatchMember } from '../../../queue-item/messages.ts';

/** An item that is prepared, and waits for its batch to start. */
interface Gathered {
  readonly rider: BatchMember;
  readonly atMs: number;
  /** The item that was started as the next of the batch. */
  readonly next?: string;
}

/** An item of a batch that has failed. The items of one `split` are tested again in parts of at most `limit`. */
interface Suspect {
  readonly split: number;
  readonly limit: number;
}

/** The key of both tables is the item's id. */
export interface BatchTables {
  readonly gathered: Table<Gathered>;
  readonly suspects: Table<Suspect>;
}

export function batchTables(storage: Storage): BatchTables {
  return { gathered: storage.table('gathered'), suspects: storage.table('suspects') };
}
