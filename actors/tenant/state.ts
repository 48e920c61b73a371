import type { BranchId, Change, ProjectId } from '../../model/change.ts';
import type { Receipt } from '../../model/command.ts';
import type { Relatives } from '../../model/dependency.ts';
import type { Failure } from '../../model/faults/failure.ts';
import type { Flake, Quarantine } from '../../model/builds/flakes.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { MergeFreeze } from '../../model/merge-freeze.ts';
import type { LayoutSummary, ProjectSpec } from '../../model/pipeline.ts';
import type { RetryState } from '../../model/faults/retry-policy.ts';
import type { Context } from '../../runtime/actor.ts';
import type { Slot, Storage, Table } from '../../runtime/table.ts';
import { counter, fifo, memory, type Fifo, type Memory } from '../collections.ts';
import type { Offer } from '../pipeline/messages.ts';
import type { Pass } from '../queue-item/messages.ts';
import type { CommandGiven, EventArrived, Reconsider, TenantMessage } from './messages.ts';

/** How many answers to operators' commands are kept for them to fetch. */
const KEPT_RECEIPTS = 100;

/** For how many of the latest inputs it knows what jobs have done on them. */
const KEPT_RESULTS = 10_000;

/** An event that a `zuul` trigger can match. */
export interface DerivedEvent {
  readonly type: 'derived';
  readonly event: string;
  readonly change: Change;
  readonly facts: JsonObject;
  readonly hops: number;
}

/** Something to route. Tasks are done strictly in order. */
export type Task = (EventArrived | CommandGiven | Reconsider | DerivedEvent) & { readonly number: number };

/** The request for a layout that is under way, or about to be repeated. */
export interface Load {
  /** It began after the tasks up to this number had arrived, and so reads what they announce. */
  readonly through: number;
  /** Absent when everything is read. */
  readonly branches?: readonly BranchId[];
  /** The moves that a load of everything covers, which are still to be read if it fails. */
  readonly covered?: readonly BranchId[];
  readonly failures: number;
  /** When it first failed. */
  readonly failingSinceMs?: number;
  readonly isReread?: boolean;
}

/** Something could not be read, and the tenant routes with what it has until a later load gets it. */
export interface Reread {
  readonly sinceMs: number;
  readonly tries: number;
  /** True once its timer has fired. It begins between two tasks. */
  readonly isDue?: boolean;
  /** Why a reconfiguration has failed, if one has that must be made up for. */
  readonly wholeError?: string;
}

/** A change whose offer waits until the changes that it depends on can be read. */
export interface HeldOffer extends ProjectId {
  readonly what: string;
  readonly retry: RetryState;
}

/** The search for the relatives of the first task's change. */
export interface Inquiry {
  /** The changes found so far, which is all of them once no answer is awaited. */
  readonly found: Relatives;
  /** The aliases that have been asked for, either way round. */
  readonly named: readonly string[];
  readonly dependingOn: readonly string[];
  /** How many connections have still to answer. */
  readonly awaited: number;
  /** Why `found` is `unreadable`. */
  readonly failure?: Failure;
}

/** An offer that waits for the tip of its branch. */
export interface TipQuestion extends Pick<Offer, 'event' | 'command' | 'oncePerRef'> {
  readonly pipeline: string;
  readonly branch: BranchId;
  readonly oldCommit?: string;
}

/** What one job has done on one set of inputs. */
export interface Outcomes {
  readonly hasPassed: boolean;
  /** Its failures so far, which a pass would show to have been chance. */
  readonly unproven: Pick<Flake, 'failures' | 'machineMs' | 'build'>;
  readonly pass?: Pass & { readonly atMs: number; readonly postReview: boolean };
}

export interface TenantState {
  readonly layout: Slot<Omit<LayoutSummary, 'projects'> | undefined>;
  readonly projects: Table<ProjectSpec>;
  /** The connections that its projects are on. */
  readonly connections: Slot<readonly string[]>;
  readonly siteUrl: Slot<string | undefined>;
  readonly retired: Slot<boolean>;

  readonly tasks: Fifo<Task>;
  readonly nextTaskNumber: () => number;
  readonly inquiry: Slot<Inquiry | undefined>;
  /** The events of projects whose configuration has never been read. */
  readonly deferred: Fifo<Task>;
  /** By the name of the timer that tries again. */
  readonly heldOffers: Table<HeldOffer>;
  /** True after a handler has thrown, while tasks are done one in each message to find the one at fault. */
  readonly isCareful: Slot<boolean>;

  readonly load: Slot<Load | undefined>;
  /** The tasks up to these numbers arrived before the latest load, and before the latest that read everything. */
  readonly loadedThrough: Slot<number>;
  readonly fullyLoadedThrough: Slot<number>;
  readonly loadError: Slot<string | undefined>;
  /** Branches that have moved since their configuration was last asked for. */
  readonly stale: Table<BranchId>;
  readonly reread: Slot<Reread | undefined>;

  /** The timers that are set, by name. */
  readonly schedules: Table<true>;
  /** A time before this starts nothing, since the site that was backed up may have run it. */
  readonly restoredAtMs: Slot<number>;
  /** Both by ticket. */
  readonly tipQuestions: Table<TipQuestion>;
  readonly listings: Table<
    Omit<DerivedEvent, 'type' | 'event' | 'change'> & { readonly except: readonly string[] }
  >;

  /** By command: how many pipelines have still to answer it, and what the others said. */
  readonly openCommands: Table<{
    readonly awaited: number;
    readonly texts: readonly string[];
    readonly ok?: boolean;
  }>;
  readonly receipts: Fifo<Receipt>;

  readonly records: Memory<Outcomes>;
  readonly flakes: Table<Flake>;
  readonly quarantines: Slot<readonly Quarantine[]>;
  /** By command: the freezes that were ordered for all pipelines, each with those that it holds now. */
  readonly freezes: Table<{ readonly freeze: MergeFreeze; readonly pipelines: readonly string[] }>;
}

export interface Tenant extends TenantState {
  readonly name: string;
  readonly context: Context<TenantMessage>;
}

export function tenantState(storage: Storage): TenantState {
  return {
    layout: storage.slot<Omit<LayoutSummary, 'projects'> | undefined>('layout', undefined),
    projects: storage.table('projects'),
    connections: storage.slot<readonly string[]>('connections', []),
    siteUrl: storage.slot<string | undefined>('siteUrl', undefined),
    retired: storage.slot('retired', false),
    tasks: fifo(storage, 'tasks'),
    nextTaskNumber: counter(storage, 'task'),
    inquiry: storage.slot<Inquiry | undefined>('inquiry', undefined),
    deferred: fifo(storage, 'deferred'),
    heldOffers: storage.table('heldOffers'),
    isCareful: storage.slot('isCareful', false),
    load: storage.slot<Load | undefined>('load', undefined),
    loadedThrough: storage.slot('loadedThrough', 0),
    fullyLoadedThrough: storage.slot('fullyLoadedThrough', 0),
    loadError: storage.slot<string | undefined>('loadError', undefined),
    stale: storage.table('stale'),
    reread: storage.slot<Reread | undefined>('reread', undefined),
    schedules: storage.table('schedules'),
    restoredAtMs: storage.slot('restoredAtMs', 0),
    tipQuestions: storage.table('tipQuestions'),
    listings: storage.table('listings'),
    openCommands: storage.table('openCommands'),
    receipts: fifo(storage, 'receipts', KEPT_RECEIPTS),
    records: memory(storage, 'records', KEPT_RESULTS),
    freezes: storage.table('freezes'),
    flakes: storage.table('flakes'),
    quarantines: storage.slot<readonly Quarantine[]>('quarantines', []),
  };
}
