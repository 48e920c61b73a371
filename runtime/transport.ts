/** What the runtime needs of the world. NATS provides it, and so does the simulator. */
import type { Failure } from '../model/faults/failure.ts';
import type { Envelope, InboxEntry, TraceEvent, TraceRecord } from './envelope.ts';
import type { ViewQuery } from './cell/inspection.ts';
import type { Migrations } from './migration.ts';
import type { Cancel } from './platform.ts';
import type { Write } from './cell/store.ts';
import type { Troubles } from './node-faults.ts';
import type { Blobs } from './worker.ts';

export type JournalRecord =
  | { readonly type: 'claim'; readonly owner: string }
  | { readonly type: 'turn'; readonly writes: readonly Write[] }
  /** Replaces all before it with the rows in a blob. */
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
  /** Each record is as it was written, in its own format. */
  read(cell: string): Promise<(Sequenced<JournalRecord> & { readonly format: number })[]>;
  /** Stores the record only if the last one has the given sequence, and else rejects with `Fenced`. */
  append(cell: string, record: JournalRecord, lastSequence: number): Promise<number>;
  trimBefore(cell: string, sequence: number): Promise<void>;
}

/** An inbox is named after its cell, or by `backlogOf`. */
export interface Inboxes {
  publish(cell: string, entry: InboxEntry): Promise<void>;
  /** Hands over every later entry, in order, until it is cancelled or fails. */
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
 * A request leaves its queue when this resolves. If it rejects, or the node dies, the request comes again.
 * Given a failure, the request cannot be performed, and that failure is its answer.
 */
export type HandleRequest = (request: Envelope, failure?: Failure) => Promise<void>;

/** One run of one node. */
export interface NodeId {
  readonly node: string;
  readonly incarnation: string;
}

export interface Announcement extends NodeId {
  /** It is passing its leases on, and takes no more. */
  readonly isLeaving?: boolean;
}

export interface Lease {
  readonly cell: string;
  readonly holder?: NodeId;
  /** Its cell has been closed, and it is about to be removed. */
  readonly isClosed?: boolean;
  readonly revision: number;
}

/** Leases keep nodes from fighting over a cell. Safety never rests on them: the journal's fence gives that. */
export interface Leases {
  /** Makes a cell known, with a free lease, unless it has one that is not closed. */
  register(cell: string): Promise<void>;
  /** Does nothing if the lease has changed since that revision. */
  replace(lease: Lease): Promise<void>;
  /** Removes a closed lease or, if a message has come for its cell, makes it a free one. */
  remove(lease: Lease): Promise<void>;
  /** Hands over every lease, and then every change to one. */
  watch(onLease: (lease: Lease) => void): Cancel;
  /** Tells every node, this one too, that it lives, and so renews all of its leases. */
  announce(node: Announcement): void;
  listen(onAnnouncement: (node: Announcement) => void): Cancel;
}

export interface Views {
  serve(cell: string, view: (question?: ViewQuery) => Promise<unknown>): Cancel;
  /** Without a question, for the view of the cell's root. Rejects if no owner answers. */
  ask(cell: string, question?: ViewQuery): Promise<unknown>;
}

export interface Traces {
  /** Never waits and never fails: under pressure, records are lost. */
  write(sightings: readonly TraceEvent[], node: string): void;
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
  /** Entries and requests arrive migrated. A journal is migrated by its owner. */
  readonly migrations: Migrations;
  readonly troubles: Troubles;
}
