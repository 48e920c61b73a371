import type { FreezeStatus, MergeFreeze } from '../../../../model/merge-freeze.ts';
import type { Slot, Storage, Table } from '../../../../runtime/table.ts';

/** The merge freezes as they stand until `reviewAtMs`. */
interface Calendar {
  readonly freezes: readonly FreezeStatus[];
  readonly reviewAtMs?: number;
}

/** An item that a merge freeze keeps out of its queue. */
interface Parked {
  readonly number: number;
  /** These words complete "It waits for". */
  readonly awaited: string;
}

export interface FreezeTables {
  /** The merge freezes that operators have ordered, by id. The others are in the pipeline's configuration. */
  readonly orderedFreezes: Table<MergeFreeze>;
  readonly calendar: Slot<Calendar>;
  readonly parked: Table<Parked>;
}

export function freezeTables(storage: Storage): FreezeTables {
  return {
    orderedFreezes: storage.table('orderedFreezes'),
    calendar: storage.slot<Calendar>('calendar', { freezes: [] }),
    parked: storage.table('parked'),
  };
}
