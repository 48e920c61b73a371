import type { Change } from '../../model/change.ts';
import type { Notice } from '../../model/event.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { PositionPatch } from '../../model/work/source.ts';
import type { Context } from '../../runtime/actor.ts';
import type { Slot, Storage, Table } from '../../runtime/table.ts';
import { counter, fifo, index, type Fifo, type Index } from '../collections.ts';
import type { CatchUp } from './catching-up.ts';
import type { ConnectionMessage, FindRelatives } from './messages.ts';

export interface CachedChange {
  readonly change: Change;
  /** The logical time at which the query that gave it began. */
  readonly stamp: number;
  /** Whether no event has named it, so that it may be out of date. */
  readonly isLookedUp?: boolean;
}

export interface PendingNotice {
  readonly event: string;
  readonly notice: Notice;
  /** When the poll that brought it began or, if its change had to be read, when that query did. */
  readonly stamp: number;
  readonly receivedAtMs?: number;
  readonly mayBeOld?: boolean;
}

export interface ConnectionState {
  readonly tenants: Slot<readonly string[]>;
  /** True once the site file no longer has this connection. */
  readonly retired: Slot<boolean>;
  /** Set from a restore until the forge has been read up to the present. */
  readonly catchUp: Slot<CatchUp | undefined>;
  readonly nextStamp: () => number;

  readonly position: Table<string>;
  readonly revision: Slot<number>;
  /** The stamp of the poll that is under way or about to be repeated. Zero when there is none. */
  readonly pollStamp: Slot<number>;
  /** While the source has asked not to be polled: the patch that the next poll must carry. */
  readonly resting: Slot<PositionPatch | undefined>;
  /** Webhooks that the source has not yet turned into notices, in the order of their arrival. */
  readonly deliveries: Fifo<JsonObject>;

  /** Notices that wait, in the forge's order, for their own change or an earlier one to be read. */
  readonly pending: Fifo<PendingNotice>;
  /** By stamp. */
  readonly queries: Table<'open' | 'failed'>;
  /** How many pending notices name each change. */
  readonly mentions: Table<number>;

  /** Every open change that an event has named, and a closed one while a pending notice names it. */
  readonly cache: Table<CachedChange>;
  /** The keys of open changes, by the aliases that they answer to, ask for, and by project. */
  readonly byAlias: Index;
  readonly byWant: Index;
  readonly byProject: Index;
  /** True once the cache has dropped an open change for room, which must then be looked up. */
  readonly hasDroppedChanges: Slot<boolean>;

  /** Abandoned changes that a `Depends-On` line may still name, by key. */
  readonly abandoned: Table<Change>;
  readonly abandonedByAlias: Index;

  /** By stamp: the questions that wait for the forge. */
  readonly lookUps: Table<FindRelatives>;
  /** The keys of the changes that were looked up, the oldest first. */
  readonly lookedUp: Fifo<string>;
}

export interface Connection extends ConnectionState {
  readonly name: string;
  readonly context: Context<ConnectionMessage>;
}

export function connectionState(storage: Storage): ConnectionState {
  return {
    tenants: storage.slot<readonly string[]>('tenants', []),
    retired: storage.slot('retired', false),
    catchUp: storage.slot<CatchUp | undefined>('catchUp', undefined),
    nextStamp: counter(storage, 'stamp'),
    position: storage.table('position'),
    revision: storage.slot('revision', 0),
    pollStamp: storage.slot('pollStamp', 0),
    resting: storage.slot<PositionPatch | undefined>('resting', undefined),
    deliveries: fifo(storage, 'deliveries'),
    pending: fifo(storage, 'pending'),
    queries: storage.table('queries'),
    mentions: storage.table('mentions'),
    cache: storage.table('cache'),
    byAlias: index(storage, 'alias'),
    byWant: index(storage, 'want'),
    byProject: index(storage, 'project'),
    hasDroppedChanges: storage.slot('hasDroppedChanges', false),
    abandoned: storage.table('abandoned'),
    abandonedByAlias: index(storage, 'abandonedAlias'),
    lookUps: storage.table('lookUps'),
    lookedUp: fifo(storage, 'lookedUp'),
  };
}
