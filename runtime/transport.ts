/** What the runtime needs of the world. NATS provides it, and so does the simulator. */
import type { Failure } from '../model/faults/failure.ts';
import type { ViewQuery } from './cell/inspection.ts';
import type { Envelope, InboxEntry, TraceEvent, TraceRecord } from './envelope.ts';
import type { Migrations } from './migration.ts';
import type { NodeFaults } from './node-faults.ts';
import type { Cancel } from './platform.ts';
import type { Write } from './table.ts';
import type { Blobs } from './worker.ts';

export type JournalRecord =
  | { readonly type: 'claim'; readonly owner: string }
  | { readonly type: 'turn'; readonly writes: readonly Write[] }
  /** A snapshot replaces all earlier records with the rows in a blob. */
  | { readonly type: 'snapshot'; readonly blob: string };

/** Sequences rise, with gaps. Zero comes before the first. */
export interface Sequenced<Value> {
  readonly sequence: number;
  readonly value: Value;
}

/** Someone else has written to the journal, so the writer no longer owns the cell. */
export class Fenced extends Error {
  override name = 'Fenced';
}

export interface Journals {
  /** Returns each record as it was written, with the version of its format. */
  read(cell: string): Promise<(Sequenced<JournalRecord> & { readonly format: number })[]>;
  /** Stores the record only if the last one has the given sequence, and else rejects with `Fenced`. */
  append(cell: string, record: JournalRecord, lastSequence: number): Promise<number>;
  trimBefore(cell: string, sequence: number): Promise<void>;
}

/** An inbox is named after its cell, or by `backlogOf`. */
export interface Inboxes {
  publish(cell: string, entry: InboxEntry): Promise<void>;
  /** Passes every later entry to `onEntry`, in order, until it is cancelled or fails. */
  follow(
    cell: string,
    afterSequence: number,
    onEntry: (entry: Sequenced<InboxEntry>) => void,
    onFailure: (error: unknown) => void,
  ): Cancel;
  trimBefore(cell: string, sequence: number): Promise<void>;
}

export interface WorkQueues {
  publish(request: Envelope): Promise<void>;
  consume(queue: string, concurrency: number, handle: HandleRequest): Cancel;
}

/**
 * A request leaves its queue when this resolves. If it rejects, or the node dies, the request is delivered again. If
 * `failure` is given, the request cannot be performed, and must be answered with that failure.
 */
export type HandleRequest = (request: Envelope, failure?: Failure) => Promise<void>;

/** One run of one node. */
export interface NodeId {
  readonly node: string;
  readonly incarnation: string;
}

export interface Announcement extends NodeId {
  /** True if the node is handing its leases over, and accepts no more. */
  readonly isLeaving?: boolean;
}

export interface CellLease {
  readonly cell: string;
  readonly holder?: NodeId;
  /** True if the cell has been closed, so that this lease is about to be removed. */
  readonly isClosed?: boolean;
  readonly revision: number;
}

/** Leases keep nodes from fighting over a cell. Safety never rests on them: the journal's fence gives that. */
export interface Leases {
  /** Makes a cell known by giving it a free lease, unless it already has a lease that is not closed. */
  register(cell: string): Promise<void>;
  /** Writes the lease, unless the stored lease has changed since `lease.revision`. */
  replace(lease: CellLease): Promise<void>;
  /** Removes a closed lease. If a message has since come for its cell, the lease becomes a free one instead. */
  remove(lease: CellLease): Promise<void>;
  /** Passes every lease to `onLease`, and then every change to a lease. */
  watch(onLease: (lease: CellLease) => void): Cancel;
  /** Tells every node, this one too, that `node` is alive. That renews all of its leases. */
  announce(node: Announcement): void;
  listen(onAnnouncement: (node: Announcement) => void): Cancel;
}

export interface Views {
  serve(cell: string, view: (query?: ViewQuery) => Promise<unknown>): Cancel;
  /** Asks the cell's owner, and rejects if none answers. Without a query, the answer is the root's view. */
  ask(cell: string, query?: ViewQuery): Promise<unknown>;
}

export interface Traces {
  /** Writing never waits and never fails: under pressure, records are lost. */
  write(events: readonly TraceEvent[], node: string): void;
  read(event: string): Promise<TraceRecord[]>;
}

export interface Transport {
  readonly journals: Journals;
  readonly inboxes: Inboxes;
  readonly work: WorkQueues;
  readonly leases: Leases;
  readonly blobs: Blobs & { remove(id: string): Promise<void> };
  readonly views: Views;
  readonly traces: Traces;
  /** Inbox entries and requests arrive already migrated. A journal is migrated by its cell's owner. */
  readonly migrations: Migrations;
  readonly faults: NodeFaults;
}
