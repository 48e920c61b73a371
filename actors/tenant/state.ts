import type { Flake, Quarantine } from '../../model/builds/flakes.ts';
import type { BranchId, Change, ProjectId } from '../../model/change.ts';
import type { Receipt } from '../../model/command.ts';
import type { Verb } from '../../model/comment-command.ts';
import type { Relatives } from '../../model/dependency.ts';
import type { Failure } from '../../model/faults/failure.ts';
import type { RetryState } from '../../model/faults/retry-policy.ts';
import type { MergeFreeze } from '../../model/merge-freeze.ts';
import type { LayoutSummary, ProjectSpec } from '../../model/pipeline.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { Context } from '../../runtime/actor.ts';
import type { Slot, Storage, Table } from '../../runtime/table.ts';
import { counter, fifo, memory, type Fifo, type Memory } from '../collections.ts';
import type { Offer } from '../pipeline/messages.ts';
import type { PassedBuild } from '../queue-item/messages.ts';
import type { CommandGiven, EventArrived, Reconsider, TenantMessage } from './messages.ts';

/** This many receipts of commands are kept for operators to fetch. */
const KEPT_RECEIPTS = 100;

/** Job results are remembered for this many of the latest sets of inputs. */
const KEPT_RESULTS = 10_000;

/** An event that a `zuul` trigger can match. */
export interface DerivedEvent {
  readonly type: 'derived';
  readonly event: string;
  readonly change: Change;
  readonly facts: JsonObject;
  readonly hops: number;
}

/** The projects of a layout are stored in a table of their own. */
export type TenantLayout = Omit<LayoutSummary, 'projects'>;

export type TaskInput = EventArrived | CommandGiven | Reconsider | DerivedEvent;

/** A task is an event or a command to route. Tasks are done strictly in order. */
export type TenantTask = TaskInput & { readonly number: number };

/** The request for a layout that is under way, or about to be repeated. */
export interface Load {
  /** The load began after the tasks up to this number had arrived, so it sees the branch moves that they announce. */
  readonly through: number;
  /** The branches to read. The list is absent when everything is read. */
  readonly branches?: readonly BranchId[];
  /** The moved branches that a full load covers. They are still to be read if it fails. */
  readonly covered?: readonly BranchId[];
  readonly failures: number;
  readonly failingSinceMs?: number;
  readonly isReread?: boolean;
}

/** A pending retry of a load that missed something. Until it succeeds, the tenant routes with what it has. */
export interface Reread {
  readonly sinceMs: number;
  readonly tries: number;
  /** True once the timer has fired. The load then begins between two tasks. */
  readonly isDue?: boolean;
  /** The error of a failed reconfiguration. While it is set, the retry must read everything. */
  readonly wholeError?: string;
}

/** A change whose offer waits until the changes that it depends on can be read. */
export interface HeldOffer extends ProjectId {
  readonly what: string;
  readonly retry: RetryState;
}

/** The search for the relatives of the first task's change. */
export interface RelativesSearch {
  /** The changes found so far. The list is complete once no answer is awaited. */
  readonly found: Relatives;
  /** The aliases that have been asked for, as dependencies and as what other changes depend on. */
  readonly named: readonly string[];
  readonly dependingOn: readonly string[];
  /** The number of connections that have still to answer. */
  readonly awaited: number;
  /** The reason why `found` is `unreadable`. */
  readonly failure?: Failure;
}

/** An offer that waits for the tip of its branch. */
export interface TipRequest extends Pick<Offer, 'event' | 'command' | 'oncePerRef'> {
  readonly pipeline: string;
  readonly branch: BranchId;
  readonly oldCommit?: string;
}

/** Says which events to derive from the changes that a connection has been asked to list. */
export type Listing = Omit<DerivedEvent, 'type' | 'event' | 'change'> & {
  readonly except: readonly string[];
};

/** The results of one job on one set of inputs. */
export interface JobRecord {
  readonly hasPassed: boolean;
  /** The failures before any pass. A later pass would show them to have been flakes. */
  readonly unproven: Pick<Flake, 'failures' | 'machineMs' | 'build'>;
  readonly pass?: PassedBuild & { readonly atMs: number; readonly postReview: boolean };
}

export interface TenantState {
  readonly layout: Slot<TenantLayout | undefined>;
  readonly projects: Table<ProjectSpec>;
  /** The connections that the tenant's projects are on. */
  readonly connections: Slot<readonly string[]>;
  readonly siteUrl: Slot<string | undefined>;
  readonly retired: Slot<boolean>;

  readonly tasks: Fifo<TenantTask>;
  readonly nextTaskNumber: () => number;
  readonly inquiry: Slot<RelativesSearch | undefined>;
  /** The events of projects whose configuration has never been read. */
  readonly deferred: Fifo<TenantTask>;
  /** Held offers are keyed by the name of the timer that retries them. */
  readonly heldOffers: Table<HeldOffer>;
  /** True after a handler has thrown. Each task then gets a message of its own, to find the one at fault. */
  readonly isCareful: Slot<boolean>;

  readonly load: Slot<Load | undefined>;
  /** The tasks up to these numbers arrived before the latest load, and before the latest full load. */
  readonly loadedThrough: Slot<number>;
  readonly fullyLoadedThrough: Slot<number>;
  readonly loadError: Slot<string | undefined>;
  /** Branches that have moved since their configuration was last asked for. */
  readonly stale: Table<BranchId>;
  readonly reread: Slot<Reread | undefined>;

  /** The timers that are set, by name. */
  readonly schedules: Table<true>;
  /** A scheduled time before this starts nothing, since the site that was backed up may have run it. */
  readonly restoredAtMs: Slot<number>;
  /** Both tables hold requests that await an answer, by ticket. */
  readonly tipQuestions: Table<TipRequest>;
  readonly listings: Table<Listing>;

  /** For each command, this holds how many pipelines have still to answer, and the answers so far. */
  readonly openCommands: Table<{
    readonly awaited: number;
    readonly texts: readonly string[];
    readonly ok?: boolean;
    /** This is present for a `/sluice` comment, whose answer is a reply on its change. */
    readonly comment?: { readonly change: Change; readonly verb: Verb };
  }>;
  readonly receipts: Fifo<Receipt>;

  readonly records: Memory<JobRecord>;
  readonly flakes: Table<Flake>;
  readonly quarantines: Slot<readonly Quarantine[]>;
  /** The merge freezes of the whole tenant, by command. Each lists the pipelines that it still applies to. */
  readonly freezes: Table<{ readonly freeze: MergeFreeze; readonly pipelines: readonly string[] }>;
}

export interface TenantActor extends TenantState {
  readonly name: string;
  readonly context: Context<TenantMessage>;
}

export function tenantState(storage: Storage): TenantState {
  return {
    layout: storage.slot<TenantLayout | undefined>('layout', undefined),
    projects: storage.table('projects'),
    connections: storage.slot<readonly string[]>('connections', []),
    siteUrl: storage.slot<string | undefined>('siteUrl', undefined),
    retired: storage.slot('retired', false),
    tasks: fifo(storage, 'tasks'),
    nextTaskNumber: counter(storage, 'task'),
    inquiry: storage.slot<RelativesSearch | undefined>('inquiry', undefined),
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
