import type { Change } from '../../model/change.ts';
import type { Notice } from '../../model/event.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { PositionPatch } from '../../model/work/source.ts';
import type { Context } from '../../runtime/actor.ts';
import type { Slot, Storage, Table } from '../../runtime/table.ts';
import { counter, fifo, index, type Fifo, type Index } from '../collections.ts';
import type { ConnectionMessage, FindRelatives } from './messages.ts';

export interface CachedChange {
  readonly change: Change;
  /** The logical time at which the query that found the change began. */
  readonly stamp: number;
  /** True if the change is known only from a look-up. No event keeps it current, so it may be out of date. */
  readonly isLookedUp?: boolean;
}

export interface PendingNotice {
  readonly event: string;
  readonly notice: Notice;
  /** The logical time at which the notice's poll began or, if its change had to be read, at which that query began. */
  readonly stamp: number;
  readonly receivedAtMs?: number;
  readonly mayBeOld?: boolean;
}

export interface CatchUp {
  /** The projects that are still behind. The list is absent until the source has named them. */
  readonly projects?: readonly string[];
  /** The poll with this stamp began before the restore, so its answer says nothing of the forge as it is now. */
  readonly staleStamp: number;
}

export interface ConnectionState {
  readonly tenants: Slot<readonly string[]>;
  /** True once the site file no longer has this connection. */
  readonly retired: Slot<boolean>;
  /** This is set from a restore until the forge has been read up to the present. */
  readonly catchUp: Slot<CatchUp | undefined>;
  /** True once the connection has had an external job. Until then, news of statuses is passed on to nobody. */
  readonly tellsOfStatuses: Slot<boolean>;
  readonly nextStamp: () => number;

  readonly position: Table<string>;
  readonly revision: Slot<number>;
  /** The stamp of the poll that is under way or about to be repeated, or zero if there is none. */
  readonly pollStamp: Slot<number>;
  /** The patch that the next poll must carry. It is set only while the source has asked not to be polled. */
  readonly resting: Slot<PositionPatch | undefined>;
  /** Webhooks that the source has not yet turned into notices, in the order of their arrival. */
  readonly deliveries: Fifo<JsonObject>;
  /** How many webhooks have ever arrived. */
  readonly deliveryCount: Slot<number>;

  /** Notices wait here, in the forge's order, until their own change and all earlier ones have been read. */
  readonly pending: Fifo<PendingNotice>;
  /** The queries for the changes of pending notices, by stamp. A query that succeeds is removed. */
  readonly queries: Table<'open' | 'failed'>;
  /** The number of pending notices about each change, by the change's key. */
  readonly mentions: Table<number>;

  /** The cache holds each open change that an event has named, and a closed one while a pending notice names it. */
  readonly cache: Table<CachedChange>;
  /** These index the keys of open changes: by their own aliases, by the aliases they depend on, and by project. */
  readonly byAlias: Index;
  readonly byWant: Index;
  readonly byProject: Index;
  /** True once the cache has evicted an open change. From then on, a change that it lacks must be looked up. */
  readonly hasDroppedChanges: Slot<boolean>;

  /** Abandoned changes that a `Depends-On` line may still name, by key. */
  readonly abandoned: Table<Change>;
  readonly abandonedByAlias: Index;

  /** The tenants' questions that wait for the forge, by stamp. */
  readonly lookUps: Table<FindRelatives>;
  /** The keys of the changes that were looked up, the oldest first. */
  readonly lookedUp: Fifo<string>;
}

export interface ConnectionActor extends ConnectionState {
  readonly name: string;
  readonly context: Context<ConnectionMessage>;
}

export function connectionState(storage: Storage): ConnectionState {
  return {
    tenants: storage.slot<readonly string[]>('tenants', []),
    retired: storage.slot('retired', false),
    catchUp: storage.slot<CatchUp | undefined>('catchUp', undefined),
    tellsOfStatuses: storage.slot('tellsOfStatuses', false),
    nextStamp: counter(storage, 'stamp'),
    position: storage.table('position'),
    revision: storage.slot('revision', 0),
    pollStamp: storage.slot('pollStamp', 0),
    resting: storage.slot<PositionPatch | undefined>('resting', undefined),
    deliveries: fifo(storage, 'deliveries'),
    deliveryCount: storage.slot('deliveryCount', 0),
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
