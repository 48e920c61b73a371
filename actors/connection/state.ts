import type { Change } from '../../model/change.ts';
import type { Notice } from '../../model/event.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { PositionPatch } from '../../model/work/source.ts';
import type { Context } from '../../runtime/actor.ts';
import type { Storage } from '../../runtime/table.ts';
import { counter, fifo, index } from '../collections.ts';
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

export type ConnectionState = Readonly<ReturnType<typeof connectionState>>;

export interface ConnectionActor extends ConnectionState {
  readonly name: string;
  readonly context: Context<ConnectionMessage>;
}

// eslint-disable-next-line @typescript-eslint/explicit-module-boundary-types -- The state's type is derived from this.
export function connectionState(storage: Storage) {
  return {
    tenants: storage.slot<readonly string[]>('tenants', []),
    /** True once the site file no longer has this connection. */
    retired: storage.slot('retired', false),
    /** This is set from a restore until the forge has been read up to the present. */
    catchUp: storage.slot<CatchUp | undefined>('catchUp', undefined),
    nextStamp: counter(storage, 'stamp'),

    position: storage.table<string>('position'),
    revision: storage.slot('revision', 0),
    /** The stamp of the poll that is under way or about to be repeated, or zero if there is none. */
    pollStamp: storage.slot('pollStamp', 0),
    /** The patch that the next poll must carry. It is set only while the source has asked not to be polled. */
    resting: storage.slot<PositionPatch | undefined>('resting', undefined),
    /** Webhooks that the source has not yet turned into notices, in the order of their arrival. */
    deliveries: fifo<JsonObject>(storage, 'deliveries'),

    /** Notices wait here, in the forge's order, until their own change and all earlier ones have been read. */
    pending: fifo<PendingNotice>(storage, 'pending'),
    /** The queries for the changes of pending notices, by stamp. A query that succeeds is removed. */
    queries: storage.table<'open' | 'failed'>('queries'),
    /** The number of pending notices about each change, by the change's key. */
    mentions: storage.table<number>('mentions'),

    /** The cache holds each open change that an event has named, and a closed one while a pending notice names it. */
    cache: storage.table<CachedChange>('cache'),
    /** These index the keys of open changes: by their own aliases, by the aliases they depend on, and by project. */
    byAlias: index(storage, 'alias'),
    byWant: index(storage, 'want'),
    byProject: index(storage, 'project'),
    /** True once the cache has evicted an open change. From then on, a change that it lacks must be looked up. */
    hasDroppedChanges: storage.slot('hasDroppedChanges', false),

    /** Abandoned changes that a `Depends-On` line may still name, by key. */
    abandoned: storage.table<Change>('abandoned'),
    abandonedByAlias: index(storage, 'abandonedAlias'),

    /** The tenants' questions that wait for the forge, by stamp. */
    lookUps: storage.table<FindRelatives>('lookUps'),
    /** The keys of the changes that were looked up, the oldest first. */
    lookedUp: fifo<string>(storage, 'lookedUp'),
  };
}
