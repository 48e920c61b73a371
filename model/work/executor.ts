/** What is asked of a node's executor, and the answers. A request may come twice, and must be safe to repeat. */
import type { RepoState } from '../builds/repo-state.ts';
import type { ChangeSummary, FileList } from '../change.ts';
import type { AttemptOutcome, Inheritance } from '../job.ts';
import type { GrantedNodes } from '../node.ts';
import type { SemaphoreName } from '../pipeline.ts';
import type { FutureBranch, Merge, Subject } from '../speculation.ts';
import type { JsonObject } from '../values/json.ts';

/** One run of one node's executor. A restart gives the node a new incarnation, with no builds. */
export interface ExecutorId {
  readonly node: string;
  readonly incarnation: string;
}

/** What a build tests, as jobs see it in `zuul.*` and `ZUUL_*`. */
export interface BuildContext {
  readonly tenant: string;
  readonly pipeline: string;
  readonly buildset: string;
  readonly event: string;
  readonly subject: Subject;
  /** The changes that the subject is tested on top of, in merging order. */
  readonly ahead: readonly ChangeSummary[];
  /** In a dependency cycle or a batch, all its changes, and those of them that this build is for. */
  readonly cycle?: { readonly all: readonly ChangeSummary[]; readonly own: readonly ChangeSummary[] };
  readonly postReview?: boolean;
  /** True if the pipeline merges what passes. */
  readonly isGate?: boolean;
  /** True if the pipeline is independent, so that every change ahead is a dependency, and does not merge here. */
  readonly isIndependent?: boolean;
  /** The jobs that depend directly on this one. */
  readonly childJobs?: readonly string[];
  /** Every branch that this item or one ahead of it changes. */
  readonly future: readonly FutureBranch[];
  readonly repoState?: RepoState;
  /** The subject's own merge. A ref has none. */
  readonly merge?: Merge;
  /** The changed files are given only to back ends other than the executor, which have no checkout. */
  readonly files?: FileList;
}

/** Grants one attempt to one incarnation of an executor. No other runs it, and that one runs it once. */
export interface RunAttempt {
  readonly type: 'run-attempt';
  /** The attempt's id, which jobs know as the build's uuid. */
  readonly attempt: string;
  readonly executor: ExecutorId;
  /** The first attempt at a job has the number 1. */
  readonly number: number;
  readonly holdsSemaphores?: boolean;
  readonly maxAttempts?: number;
  readonly digestsInputs?: boolean;
  readonly voting: boolean;
  /** The id of the blob that holds the `RunnableJob`. */
  readonly definition: string;
  readonly context: BuildContext;
  readonly inherited?: Inheritance;
  /** A job that runs on the executor alone has no nodeset. */
  readonly nodeset?: GrantedNodes;
}

export type RunAttemptAnswer =
  | { readonly type: 'attempt-started'; readonly attempt: string; readonly logUrl?: string }
  /** The attempt was granted to an earlier incarnation, or the executor is stopping. */
  | { readonly type: 'attempt-refused'; readonly attempt: string };

/** This request has no answer of its own: the attempt ends as `ABORTED`. It may overtake the grant. */
export interface CancelAttempt {
  readonly type: 'cancel-attempt';
  readonly attempt: string;
}

/** Lets a paused attempt go on to its `post-run` steps. It has no answer. */
export interface ResumeAttempt {
  readonly type: 'resume-attempt';
  readonly attempt: string;
}

/** Tells an attempt that a step has the semaphores that it asked for. It has no answer. */
export interface StartStep {
  readonly type: 'start-step';
  readonly attempt: string;
  readonly step: number;
}

/**
 * Says how the buildset of an attempt with pending cache entries has ended. It has no answer. An executor of an earlier
 * release takes it for a cancel, which does nothing to an attempt that has ended.
 */
export interface SettleCaches {
  readonly type: 'settle-caches';
  readonly attempt: string;
  /** True if the attempt has passed and its buildset has landed. The entries are then shared, and otherwise removed. */
  readonly hasLanded: boolean;
}

/** Sent to the build before a step that has semaphores of its own, and with none after it. */
export interface AttemptNeeds {
  readonly type: 'attempt-needs';
  readonly attempt: string;
  readonly step: number;
  readonly semaphores: readonly SemaphoreName[];
}

/** Sent to the build when the job's `run` steps have passed and returned `zuul.pause`. */
export interface AttemptPaused {
  readonly type: 'attempt-paused';
  readonly attempt: string;
  readonly returned: JsonObject;
}

/** Sent to the build when a task has failed for good, or a line of output has matched `failure-output`. */
export interface AttemptFailing {
  readonly type: 'attempt-failing';
  readonly attempt: string;
}

/** Sent to the build when an attempt that started has ended and nothing of it is still running. */
export interface AttemptEnded {
  readonly type: 'attempt-ended';
  readonly attempt: string;
  readonly outcome: AttemptOutcome;
}

export type ExecutorRequest = RunAttempt | CancelAttempt | ResumeAttempt | StartStep | SettleCaches;
export type AttemptNews = AttemptPaused | AttemptFailing | AttemptNeeds | AttemptEnded;
