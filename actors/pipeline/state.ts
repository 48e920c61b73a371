/** What a pipeline stores. The policies keep further tables of their own. */
import type { Change } from '../../model/change.ts';
import { invariant } from '../../model/faults/invariant.ts';
import type { RetryState } from '../../model/faults/retry-policy.ts';
import type { Wait } from '../../model/faults/wait.ts';
import type { BuildResult } from '../../model/job.ts';
import type { FutureBranch, Subject } from '../../model/speculation.ts';
import type { FinishedItem, ItemResult, KeptOut } from '../../model/status.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { Report } from '../../model/work/source.ts';
import type { Address } from '../../runtime/address.ts';
import type { Slot, Storage, Table } from '../../runtime/table.ts';
import { counter, fifo, index, memory, type Fifo, type Index, type Memory } from '../collections.ts';
import type { ItemMessage } from '../queue-item/messages.ts';
import type { Buildset } from './buildset.ts';
import type { BranchMoved, PipelineConfiguration, PipelineProject, ProvidingJob } from './messages.ts';

/** How many finished items, refused changes and lost reports the status shows. */
const KEPT_FOR_STATUS = 50;

/** How many merges, endings and changes' artifacts a pipeline remembers. */
const REMEMBERED = 1000;

/** The facts of a queue item that are fixed when it enters. */
export interface QueueItem {
  readonly id: string;
  readonly actor: Address<ItemMessage>;
  readonly event: string;
  readonly enqueuedAtMs: number;
  /** When the item's event came from the forge, if it did. */
  readonly receivedAtMs?: number;
  readonly queue: string;
  /** The change or ref that is tested. Only a dependency cycle has several. */
  readonly subjects: readonly [Subject, ...Subject[]];
  /** Dependencies that are merged under the subjects, and have no item of their own. */
  readonly carried: readonly Change[];
  /** The items ahead that must merge first. */
  readonly needs: readonly string[];
}

/** The facts of a queue item that change, and outlast each of its buildsets. */
export interface ItemRecord {
  /** The number of the item's latest buildset. */
  readonly generation: number;
  /** How often the branch has moved between a passed test and the merge. */
  readonly baseMoves: number;
  /** True once the item's jobs have started, and the `start` reporters have said so. */
  readonly announced: boolean;
  /** True if an operator has let the item through every merge freeze. */
  readonly isUrgent?: boolean;
}

/** An item's neighbours in its queue. */
export interface QueueLink {
  readonly ahead?: string;
  readonly behind?: string;
}

/** A linked list of items. A queue exists only while it has items. */
export interface Queue {
  readonly key: string;
  readonly name: string;
  /** The status shows the queues in the order of this number. */
  readonly number: number;
  readonly head?: string;
  readonly tail?: string;
  /** The first item that has no buildset. In plain gating, no item behind it has one either. */
  readonly frontier?: string;
  /** How many of the items have a buildset. */
  readonly started: number;
  /** When the head last left or, if none has, when the first item entered. */
  readonly movedAtMs?: number;
  /** The lanes policy sets this on the queues that it runs. `frontier` then means nothing. */
  readonly hasLanes?: boolean;
}

/** How far the forge has come in merging an item's changes, one after the other. */
export interface MergeProgress {
  /** For each change, the options of the reporter that merges it. */
  readonly options: readonly JsonObject[];
  readonly mergedCount: number;
  /** The tries so far, if the request for the next merge has failed. */
  readonly retry?: RetryState;
  /** The reason of a dequeue that came too late to stop the merge. */
  readonly condemned?: string;
  /** A description of each merge whose result is not what was tested. */
  readonly alarms?: readonly string[];
  readonly remarks?: readonly string[];
}

/** A job that provides artifacts. It has a result and artifacts once it has paused or ended. */
export interface ArtifactProvision extends ProvidingJob {
  readonly result?: BuildResult;
  readonly artifacts?: readonly JsonObject[];
}

/** A job that waits for the artifacts that it requires. */
export interface ArtifactRequest {
  readonly jobId: string;
  readonly requires: readonly string[];
}

/** An item's reports that are not made yet, to its forges or to one other connection. The first is under way. */
export interface ReportOutbox {
  readonly event: string;
  readonly reports: readonly { readonly connection: string; readonly report: Report }[];
  /** What the status shows of the item once all the reports are made. */
  readonly finished?: Omit<FinishedItem, 'finishedAtMs'>;
}

/** A change or ref that was found after a restore, and waits for an operator to run or drop it. */
export interface HeldSubject {
  readonly number: number;
  readonly subject: Subject;
  readonly event: string;
  readonly sinceMs: number;
}

/** Keeps one patchset out of a gate until a person says otherwise. */
export interface Bar {
  readonly change: Change;
  readonly event: string;
  readonly sinceMs: number;
  /** Completes a sentence that begins with the change. */
  readonly cause: string;
  /** True while an operator is asked to decide. */
  readonly isListed?: boolean;
}

/** Someone has asked for a patchset to merge when it is ready. */
export interface Wish {
  readonly patchset: number;
  readonly user: string;
  readonly event: string;
}

/** How a patchset last left the pipeline unmerged. */
export interface LastEnding {
  readonly result: ItemResult;
  readonly reason?: string;
  readonly failedJobs: readonly string[];
}

export interface PipelineState {
  readonly settings: Slot<PipelineConfiguration | undefined>;
  readonly projects: Table<PipelineProject>;
  /** True once the pipeline has been removed from its tenant. */
  readonly retired: Slot<boolean>;
  /** When the site was last restored from a backup, or zero. */
  readonly restoredAtMs: Slot<number>;
  readonly held: Table<HeldSubject>;
  /** The key of these two is the change's key. */
  readonly bars: Table<Bar>;
  readonly wishes: Table<Wish>;
  readonly paused: Slot<boolean>;
  readonly consecutiveFailures: Slot<number>;
  readonly disabled: Slot<boolean>;
  readonly nextNumber: () => number;

  /** The key of these two is the queue's key. A window is kept while its queue is empty. */
  readonly queues: Table<Queue>;
  readonly windows: Table<number>;

  /** The key of these tables is the item's id. */
  readonly items: Table<QueueItem>;
  readonly records: Table<ItemRecord>;
  readonly links: Table<QueueLink>;
  readonly buildsets: Table<Buildset>;
  readonly landings: Table<MergeProgress>;
  readonly provisions: Table<readonly ArtifactProvision[]>;
  readonly demands: Table<readonly ArtifactRequest[]>;
  readonly outboxes: Table<ReportOutbox>;

  /** These find items by the changes or ref that they test or carry, by their `Depends-On`, and by their needs. */
  readonly bySubject: Index;
  readonly byWant: Index;
  readonly byNeed: Index;
  readonly changeCount: Slot<number>;

  /** The changes that this pipeline has merged, and the commits that made. The connection may not know them yet. */
  readonly mergedChanges: Memory<true>;
  readonly ownCommits: Memory<true>;
  /** The latest merge to each branch, until the tenant has read the configuration there. */
  readonly unread: Table<FutureBranch>;
  /** The latest move of each branch that may turn out to be this pipeline's own merge. */
  readonly deferredMoves: Table<BranchMoved>;

  /** The artifacts of items that have left, by patchset. */
  readonly pastProvisions: Memory<readonly ArtifactProvision[]>;
  readonly lastEndings: Memory<LastEnding>;
  readonly recent: Fifo<FinishedItem>;
  readonly keptOut: Fifo<KeptOut>;
  readonly lostReports: Fifo<Wait>;
}

export function pipelineState(storage: Storage): PipelineState {
  return {
    settings: storage.slot<PipelineConfiguration | undefined>('settings', undefined),
    projects: storage.table('members'),
    retired: storage.slot('retired', false),
    restoredAtMs: storage.slot('restoredAtMs', 0),
    held: storage.table('held'),
    bars: storage.table('bars'),
    wishes: storage.table('wishes'),
    paused: storage.slot('paused', false),
    consecutiveFailures: storage.slot('consecutiveFailures', 0),
    disabled: storage.slot('disabled', false),
    nextNumber: counter(storage, 'number'),
    queues: storage.table('queues'),
    windows: storage.table('windows'),
    items: storage.table('entries'),
    records: storage.table('tallies'),
    links: storage.table('links'),
    buildsets: storage.table('tests'),
    landings: storage.table('landings'),
    provisions: storage.table('provisions'),
    demands: storage.table('demands'),
    outboxes: storage.table('outboxes'),
    bySubject: index(storage, 'subject'),
    byWant: index(storage, 'want'),
    byNeed: index(storage, 'need'),
    changeCount: storage.slot('changeCount', 0),
    mergedChanges: memory(storage, 'mergedChanges', REMEMBERED),
    ownCommits: memory(storage, 'ownCommits', REMEMBERED),
    unread: storage.table('unread'),
    deferredMoves: storage.table('deferredMoves'),
    pastProvisions: memory(storage, 'pastProvisions', REMEMBERED),
    lastEndings: memory(storage, 'lastEndings', REMEMBERED),
    recent: fifo(storage, 'recent', KEPT_FOR_STATUS),
    keptOut: fifo(storage, 'keptOut', KEPT_FOR_STATUS),
    lostReports: fifo(storage, 'lostReports', KEPT_FOR_STATUS),
  };
}

/** Reads a row that must exist. */
export function rowOf<Value>(table: Table<Value>, key: string): Value {
  const value = table.get(key);
  invariant(value !== undefined, `The pipeline keeps track of ${key}.`);
  return value;
}

export function update<Value>(table: Table<Value>, key: string, patch: Partial<Value>): void {
  table.set(key, { ...rowOf(table, key), ...patch });
}
