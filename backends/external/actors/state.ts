import { memory, counter, type Memory } from '../../../actors/collections.ts';
import type { CiState, CiStatus } from '../../../model/builds/external.ts';
import type { BranchId } from '../../../model/change.ts';
import type { Context } from '../../../runtime/actor.ts';
import type { Slot, Storage, Table } from '../../../runtime/table.ts';
import type { Join, RegistryMessage, RunPlan, TestedCommit } from '../messages.ts';
import type { ExternalSettings } from '../settings.ts';

const MAX_REMEMBERED_COMMITS = 10_000;

/** A build that waits for one of the slots that `max_builds` gives. */
export interface WaitingBuild extends Join {
  /** The build's place in the order of arrival. */
  readonly ticket: number;
}

/** A build that has a slot. */
export interface RunningBuild extends Pick<Join, 'build' | 'event' | 'tenant' | 'job'> {
  readonly pushes: boolean;
  readonly run: string;
  readonly watch: string;
  readonly grantedAtMs: number;
  /** This is set once the CI has been given its work. */
  readonly attempt?: Attempt;
}

export interface Attempt {
  readonly startedAtMs: number;
  /** When the statuses that the job names last changed. */
  readonly changedAtMs: number;
  /** The JSON text of the progress that the build was last told. */
  readonly told: string;
  readonly isWarned: boolean;
}

/** One piece of work for a CI: a test branch, and the commits on it. It lasts as long as its buildset. */
export interface Run extends Pick<RunPlan, 'key' | 'push'> {
  readonly id: string;
  readonly buildset: string;
  readonly event: string;
  readonly watches: readonly string[];
  /** True once the buildset has ended. The run is closed when its last build has gone. */
  readonly isOver?: boolean;
  /** True if a build has left while the CI was still at work. */
  readonly isAbandoned?: boolean;
  /** Why the run cannot go on. Each of its builds ends with this error. */
  readonly failure?: string;
}

/** Follows the statuses of one commit, for one run. */
export interface Watch extends TestedCommit {
  readonly id: string;
  readonly run: string;
  /** A status that is there before the run answers it only if it has one of these states. */
  readonly trusted: readonly CiState[];
  readonly sinceMs: number;
  /** The latest reading. There is none until the first has been answered. */
  readonly reading?: Reading;
  /** The reading that is under way. It is `isOutdated` if a webhook has come meanwhile. */
  readonly asking?: { readonly atMs: number; readonly isOutdated?: boolean };
  /** True once a webhook has told of this commit, so that reading is only a safeguard. */
  readonly isHeard?: boolean;
}

export interface Reading {
  /** When the reading was asked for. */
  readonly atMs: number;
  readonly statuses: readonly CiStatus[];
  /** The statuses that were there before the run, and do not count for it. */
  readonly baseline: readonly CiStatus[];
}

/** A test branch is recorded before it is pushed, and until a sweep has made sure that it is gone. */
export interface TestBranch extends BranchId {
  readonly run: string;
  readonly state: 'pushing' | 'pushed' | 'deleting' | 'deleted' | 'sweeping';
  /** When the branch was last asked to be pushed or, the first time, deleted. */
  readonly sinceMs: number;
  /** Why the last try to delete it has failed. */
  readonly failure?: string;
}

export interface RegistryState {
  /** No build starts until the node that owns the cell has sent its settings. */
  readonly settings: Slot<ExternalSettings | undefined>;
  readonly nextTicket: () => number;
  /** The key of both tables is the build's address. */
  readonly waiting: Table<WaitingBuild>;
  readonly running: Table<RunningBuild>;
  /** The key of both tables is the row's id. */
  readonly runs: Table<Run>;
  readonly watches: Table<Watch>;
  /** The key is the branch's. */
  readonly branches: Table<TestBranch>;
  readonly isSweepDue: Slot<boolean>;
  /** The connections that have been asked to tell of statuses. */
  readonly connections: Table<true>;
  /** The commits that were lately pushed, and whether one ever had other projects beside it. */
  readonly pushedCommits: Memory<'alone' | 'together'>;
}

/** The registry, while it handles one message. */
export interface Registry extends Omit<RegistryState, 'settings'> {
  readonly settings: ExternalSettings;
  readonly context: Context<RegistryMessage>;
}

export function registryState(storage: Storage): RegistryState {
  return {
    settings: storage.slot<ExternalSettings | undefined>('settings', undefined),
    nextTicket: counter(storage, 'ticket'),
    waiting: storage.table('waiting'),
    running: storage.table('running'),
    runs: storage.table('runs'),
    watches: storage.table('watches'),
    branches: storage.table('branches'),
    isSweepDue: storage.slot('isSweepDue', false),
    connections: storage.table('connections'),
    pushedCommits: memory(storage, 'pushedCommits', MAX_REMEMBERED_COMMITS),
  };
}
