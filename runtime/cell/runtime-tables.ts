/**
 * The runtime's own state. It lies in the same store as the actors', so that one record commits both,
 * and a snapshot or a replay needs to know nothing of either.
 */
import type { RetryState } from '../../model/faults/retry-policy.ts';
import type { Envelope, OutboxEntry, Packet } from '../envelope.ts';
import type { Slot, Table } from '../table.ts';
import type { CellStore } from './store.ts';

export interface DeadLetter {
  readonly envelope: Envelope;
  readonly reason: string;
  readonly timeMs: number;
}

export interface Timer {
  readonly atMs: number;
  /** No owner waits longer than this, however far its clock is behind that of the owner that set the timer. */
  readonly delayMs: number;
  readonly envelope: Envelope;
}

/** A request that has failed, and is waiting to be sent again or is under way again. */
export interface RetriedRequest {
  readonly request: Envelope;
  readonly state: RetryState;
}

export interface CellTables {
  /** The sequence of the last inbox entry that was taken. */
  readonly inboxPosition: Slot<number>;
  readonly backlogPosition: Slot<number>;
  /** Messages between this cell's actors, stored and not yet delivered. */
  readonly mailbox: Slot<readonly Envelope[]>;
  /** Sends that are not known to have reached their destination. */
  readonly outbox: Table<OutboxEntry>;
  /** The number of the last packet sent to each cell. */
  readonly sent: Table<number>;
  /** The number of the last packet delivered from each cell. */
  readonly received: Table<number>;
  /** Packets that overtook an earlier packet, and wait for it. */
  readonly early: Table<Packet>;
  /** The ids of the latest `unique` external messages. */
  readonly letterIds: Table<true>;
  /** The same ids by their index in a ring, which says which id to forget next. */
  readonly letterRing: Table<string>;
  readonly letterCount: Slot<number>;
  /** The requests that are being retried, by the id of their next or current try. */
  readonly retries: Table<RetriedRequest>;
  readonly deadLetters: Table<DeadLetter>;
  readonly deadLetterCount: Slot<number>;
}

export interface ActorRuntimeTables {
  readonly parent: Slot<string | undefined>;
  readonly timers: Table<Timer>;
  /** The ids of requests that have had no answer. */
  readonly openRequests: Table<true>;
}

export const TIMERS = '$timers';

export function cellTables(store: CellStore): CellTables {
  const storage = store.storageOf('$');
  return {
    inboxPosition: storage.slot('inbox', 0),
    backlogPosition: storage.slot('backlog', 0),
    mailbox: storage.slot<readonly Envelope[]>('mailbox', []),
    outbox: storage.table('outbox'),
    sent: storage.table('sent'),
    received: storage.table('received'),
    early: storage.table('early'),
    letterIds: storage.table('letterIds'),
    letterRing: storage.table('letterRing'),
    letterCount: storage.slot('letterCount', 0),
    retries: storage.table('retries'),
    deadLetters: storage.table('deadLetters'),
    deadLetterCount: storage.slot('deadLetterCount', 0),
  };
}

export function actorTables(store: CellStore, actor: string): ActorRuntimeTables {
  const storage = store.storageOf(actor);
  return {
    parent: storage.slot<string | undefined>('$parent', undefined),
    timers: storage.table(TIMERS),
    openRequests: storage.table('$requests'),
  };
}
