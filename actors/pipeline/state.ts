import type { Change } from '../../model/change.ts';
import type { BuildResult } from '../../model/job.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { Lanes } from '../../model/lanes.ts';
import type { FreezeStatus, MergeFreeze } from '../../model/merge-freeze.ts';
import type { MergeMode, PipelineSpec } from '../../model/pipeline.ts';
import type { RetryState } from '../../model/faults/retry-policy.ts';
import type { FutureBranch, Merge, Subject } from '../../model/speculation.ts';
import type { FinishedItem, KeptOut } from '../../model/status.ts';
import type { Wait } from '../../model/faults/wait.ts';
import type { Report } from '../../model/work/source.ts';
import type { Context } from '../../runtime/actor.ts';
import type { Address } from '../../runtime/address.ts';
import type { Slot, Storage, Table } from '../../runtime/table.ts';
import { counter, fifo, index, memory, type Fifo, type Index, type Memory } from '../collections.ts';
import type { ItemMessage, Rider } from '../queue-item/messages.ts';
import type { BranchMoved, Member, PipelineMessage, Promised, Settings, Verdict } from './messages.ts';

/** How many the status shows of finished items, of changes that were kept out, and of lost reports. */
const KEPT_FOR_STATUS = 50;

/** How many merges, and how many changes' artifacts, a pipeline remembers. */
const REMEMBERED = 1000;

/** An item, as far as it does not change while it is queued. */
export interface Entry {
  readonly id: string;
  readonly actor: Address<ItemMessage>;
  readonly event: string;
  readonly enqueuedAtMs: number;
  /** When its event came from the forge, if it did. */
  readonly receivedAtMs?: number;
  readonly queue: string;
  /** Several only for a dependency cycle. */
  readonly subjects: readonly [Subject, ...Subject[]];
  /** Dependencies that are merged under it and have no item of their own. */
  readonly carried: readonly Change[];
  /** The items ahead that must merge first. */
  readonly needs: readonly string[];
}

/** Where an item stands in its queue. */
export interface Link {
  readonly ahead?: string;
  readonly behind?: string;
}

/** A list of items. Unless it has lanes, those that have a test form its beginning. It exists only while it has items. */
export interface Queue {
  readonly key: string;
  readonly name: string;
  /** Orders the queues for people. */
  readonly number: number;
  readonly head?: string;
  readonly tail?: string;
  /** The first item that has no test. */
  readonly frontier?: string;
  readonly started: number;
  /** When its head last left or, if none has, when it got its first item. */
  readonly movedAtMs?: number;
  /** From the first item of a project with lanes on. `frontier` then means nothing. */
  readonly hasLanes?: boolean;
}

/** What is counted over all tests of an item. */
export interface Tally {
  readonly generation: number;
  readonly baseMoves: number;
  /** Whether its jobs have ever started, and the `start` reporters have said so. */
  readonly announced: boolean;
  /** Whether an operator has exempted it from freezes. */
  readonly isUrgent?: boolean;
}

export interface Test {
  readonly generation: number;
  /**
   * A `blocked` item runs nothing, because it needs one that is failing. A `gathered` one waits for its batch to
   * start, and is then `riding` on the last of them, which runs the jobs.
   */
  readonly phase:
    'preparing' | 'gathered' | 'riding' | 'testing' | 'failing' | 'blocked' | 'passed' | 'failed' | 'landing';
  readonly testedOn?: string;
  /** In a queue with lanes, all the items that it is tested on, in their order. */
  readonly under?: readonly string[];
  /** The items that share its buildset, with itself, if there are several. */
  readonly batch?: readonly string[];
  /** The branches that it and those ahead change, each with the item that does so last. */
  readonly future: readonly (FutureBranch & { readonly item: string })[];
  /** One for each step. */
  readonly modes: readonly MergeMode[];
  readonly merges: readonly Merge[];
  readonly holdsFollowing?: boolean;
  readonly verdict?: Verdict;
}

export interface Gathered {
  readonly rider: Rider;
  readonly atMs: number;
  /** The item that was started as the next of its batch. */
  readonly next?: string;
}

/** An item of a batch that has failed. The items of one `split` are tested in parts of at most `limit`. */
export interface Suspect {
  readonly split: number;
  readonly limit: number;
}

/** `found` are those of its own files. They are `settled` once they take in those of what it needs. */
export type ItemLanes =
  { readonly state: 'asked' } | { readonly state: 'found' | 'settled'; readonly lanes: Lanes };

/** An item that a freeze keeps out of its queue. */
export interface Parked {
  readonly number: number;
  /** Completes "It waits for". */
  readonly awaited: string;
}

/** The freezes as they stand until `reviewAtMs`. */
export interface Calendar {
  readonly freezes: readonly FreezeStatus[];
  readonly reviewAtMs?: number;
}

/** An item whose changes the forge is merging, one after the other, or whose batch it has begun to merge. */
export interface Landing {
  /** For each change, the options of the reporter that merges it. */
  readonly options: readonly JsonObject[];
  readonly mergedCount: number;
  /** How the request for the next merge has fared, if it has failed. */
  readonly retry?: RetryState;
  /** Why it would have been dequeued by now, had that not been too late to stop the merge. */
  readonly condemned?: string;
  /** For each change that has merged otherwise than it was tested, what the forge made of it. */
  readonly alarms?: readonly string[];
}

export interface Provision extends Promised {
  /** Both absent until the job has paused or ended. */
  readonly result?: BuildResult;
  readonly artifacts?: readonly JsonObject[];
}

export interface Demand {
  readonly jobId: string;
  readonly requires: readonly string[];
}

/** An item's reports that are not made yet, to its forges or to one other connection. The first is under way. */
export interface Outbox {
  readonly event: string;
  readonly reports: readonly { readonly connection: string; readonly report: Report }[];
  readonly finished?: Omit<FinishedItem, 'finishedAtMs'>;
}

/** What a pipeline that does not merge has found after a restore, and not run. */
export interface Held {
  readonly number: number;
  readonly subject: Subject;
  readonly event: string;
  readonly sinceMs: number;
}

export interface PipelineState {
  readonly settings: Slot<Settings | undefined>;
  readonly members: Table<Member>;
  /** True once its tenant no longer has it. */
  readonly retired: Slot<boolean>;
  /** When the site was last restored from a backup, or zero. */
  readonly restoredAtMs: Slot<number>;
  /** By number. */
  readonly held: Table<Held>;
  readonly paused: Slot<boolean>;
  readonly consecutiveFailures: Slot<number>;
  readonly disabled: Slot<boolean>;
  readonly nextNumber: () => number;

  /** Both by queue. A window outlasts its queue's items. */
  readonly queues: Table<Queue>;
  readonly windows: Table<number>;

  /** All by item. */
  readonly entries: Table<Entry>;
  readonly links: Table<Link>;
  readonly tallies: Table<Tally>;
  readonly tests: Table<Test>;
  readonly landings: Table<Landing>;
  readonly provisions: Table<readonly Provision[]>;
  readonly demands: Table<readonly Demand[]>;
  readonly outboxes: Table<Outbox>;
  readonly gathered: Table<Gathered>;
  readonly suspects: Table<Suspect>;
  readonly lanes: Table<ItemLanes>;
  readonly parked: Table<Parked>;

  /** Those that operators have ordered, by id. */
  readonly orderedFreezes: Table<MergeFreeze>;
  readonly calendar: Slot<Calendar>;

  /** Items by the changes or ref that they test or carry, by the aliases that they want, and by their needs. */
  readonly bySubject: Index;
  readonly byWant: Index;
  readonly byNeed: Index;
  readonly changeCount: Slot<number>;

  /** What it has merged, which the connection may not know yet: the changes, and the branches' new commits. */
  readonly mergedChanges: Memory<true>;
  readonly ownCommits: Memory<true>;
  /** By branch: its latest merge, until the tenant has read the configuration there. */
  readonly unread: Table<FutureBranch>;
  /** By branch: a move that may turn out to be a landing of its own. */
  readonly deferredMoves: Table<BranchMoved>;

  /** By patchset. */
  readonly pastProvisions: Memory<readonly Provision[]>;
  readonly recent: Fifo<FinishedItem>;
  readonly keptOut: Fifo<KeptOut>;
  readonly lostReports: Fifo<Wait>;
}

/** A configured pipeline, while it handles one message. */
export interface Pipeline extends Omit<PipelineState, 'settings'> {
  readonly tenant: string;
  readonly settings: Settings;
  readonly spec: PipelineSpec;
  readonly context: Context<PipelineMessage>;
  /** The keys of the queues in which something may be able to move on. */
  readonly stirred: Set<string>;
  /** Items that were past dequeuing and are so no longer, each with the reason for which it must now go. */
  readonly released: Map<string, string>;
}

export function pipelineState(storage: Storage): PipelineState {
  return {
    settings: storage.slot<Settings | undefined>('settings', undefined),
    members: storage.table('members'),
    retired: storage.slot('retired', false),
    restoredAtMs: storage.slot('restoredAtMs', 0),
    held: storage.table('held'),
    paused: storage.slot('paused', false),
    consecutiveFailures: storage.slot('consecutiveFailures', 0),
    disabled: storage.slot('disabled', false),
    nextNumber: counter(storage, 'number'),
    queues: storage.table('queues'),
    windows: storage.table('windows'),
    entries: storage.table('entries'),
    links: storage.table('links'),
    tallies: storage.table('tallies'),
    tests: storage.table('tests'),
    landings: storage.table('landings'),
    provisions: storage.table('provisions'),
    demands: storage.table('demands'),
    outboxes: storage.table('outboxes'),
    gathered: storage.table('gathered'),
    suspects: storage.table('suspects'),
    lanes: storage.table('lanes'),
    parked: storage.table('parked'),
    orderedFreezes: storage.table('orderedFreezes'),
    calendar: storage.slot<Calendar>('calendar', { freezes: [] }),
    bySubject: index(storage, 'subject'),
    byWant: index(storage, 'want'),
    byNeed: index(storage, 'need'),
    changeCount: storage.slot('changeCount', 0),
    mergedChanges: memory(storage, 'mergedChanges', REMEMBERED),
    ownCommits: memory(storage, 'ownCommits', REMEMBERED),
    unread: storage.table('unread'),
    deferredMoves: storage.table('deferredMoves'),
    pastProvisions: memory(storage, 'pastProvisions', REMEMBERED),
    recent: fifo(storage, 'recent', KEPT_FOR_STATUS),
    keptOut: fifo(storage, 'keptOut', KEPT_FOR_STATUS),
    lostReports: fifo(storage, 'lostReports', KEPT_FOR_STATUS),
  };
}

/** For a row that must be there. */
export function rowOf<Value>(table: Table<Value>, key: string): Value {
  const value = table.get(key);
  if (value === undefined) throw new Error(`The pipeline has lost track of ${key}.`);
  return value;
}

export function update<Value>(table: Table<Value>, key: string, patch: Partial<Value>): void {
  table.set(key, { ...rowOf(table, key), ...patch });
}
