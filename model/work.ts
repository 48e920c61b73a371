/**
 * What actors ask of workers, and what workers answer. A request may be delivered more than once,
 * so a worker must make the second delivery harmless.
 */
import type { BranchId, Change, ChangeId, ChangeSummary } from './change.ts';
import type { Notice } from './event.ts';
import type { AttemptOutcome, Inheritance, PlannedJob } from './job.ts';
import type { JsonObject } from './json.ts';
import type { LaneMap, Lanes } from './lanes.ts';
import type { GrantedNodes, Machine } from './node.ts';
import type { LayoutSummary, MergeMode, SemaphoreName } from './pipeline.ts';
import type { FileComment, ReportFacts } from './report.ts';
import type { FutureBranch, Merge, Subject } from './speculation.ts';

// The merger.

export interface Speculate {
  readonly type: 'speculate';
  readonly generation: number;
  readonly change: Change;
  readonly mode: MergeMode;
  /** The speculative commit to build on. Without it, the tip of the change's branch. */
  readonly base?: string;
  /** The time that new commits carry, which makes their ids the same on every merger. */
  readonly timeMs: number;
}

export type SpeculateAnswer =
  | {
      readonly type: 'speculated';
      readonly generation: number;
      readonly merge: Merge;
      /** The id of a blob with the list of paths that differ, or the list itself while it is short. */
      readonly files: FileList;
    }
  | {
      readonly type: 'conflicted';
      readonly generation: number;
      readonly base: string;
      readonly reason: string;
    };

export type FileList = readonly string[] | { readonly blob: string };

/** Asks which lanes some changes touch, each as it differs from its branch. */
export interface Survey {
  readonly type: 'survey';
  readonly item: string;
  readonly changes: readonly { readonly change: Change; readonly laneMap: LaneMap }[];
}

export interface Surveyed {
  readonly type: 'surveyed';
  readonly item: string;
  readonly lanes: Lanes;
}

/** Merges changes that have passed again, on their branches as other lanes have left them. */
export interface Refit {
  readonly type: 'refit';
  readonly item: string;
  readonly steps: readonly {
    readonly change: Change;
    readonly mode: MergeMode;
    readonly laneMap?: LaneMap;
  }[];
  readonly lanes: Lanes;
  readonly tested: readonly FutureBranch[];
  readonly timeMs: number;
}

export interface Refitted {
  readonly type: 'refitted';
  readonly item: string;
  /** One for each step. Absent if the result differs from what was tested in anything but other lanes. */
  readonly merges?: readonly Merge[];
}

/** Asks for the digest of what a build would run on, if it started now. */
export interface DigestInputs extends Pick<RunAttempt, 'definition' | 'context' | 'inherited'> {
  readonly type: 'digest-inputs';
  readonly ticket: string;
}

export interface InputsDigested {
  readonly type: 'inputs-digested';
  readonly ticket: string;
  readonly inputs: string;
}

// The freezer.

export interface LoadLayout {
  readonly type: 'load-layout';
  readonly tenant: string;
  /** Given this, only these branches are read again. Without it, everything is. */
  readonly since?: { readonly layout: string; readonly branches: readonly BranchId[] };
}

export type LoadLayoutAnswer =
  { readonly type: 'layout-loaded'; readonly layout: LayoutSummary } | { readonly type: 'layout-unchanged' };

export interface Freeze {
  readonly type: 'freeze';
  readonly generation: number;
  readonly tenant: string;
  readonly layout: string;
  readonly pipeline: string;
  readonly subject: Subject;
  /** Absent for a ref. */
  readonly files?: FileList;
  /** The `base` of the subject's merge. It tells the change's own edits to configuration from those ahead. */
  readonly base?: string;
  /** Every branch that this item or one ahead of it changes. */
  readonly future: readonly FutureBranch[];
}

export type FreezeAnswer =
  | { readonly type: 'frozen'; readonly generation: number; readonly jobs: readonly PlannedJob[] }
  | {
      readonly type: 'misconfigured';
      readonly generation: number;
      readonly reason: string;
      /** The errors that lie in the subject's own project. */
      readonly fileComments?: readonly FileComment[];
    };

// The source: one worker for each connection.

/** A change to a position: `null` deletes the key. */
export type PositionPatch = readonly (readonly [key: string, value: string | null])[];

/**
 * Asks for what has happened after a position in the forge's history. The connection's actor owns the
 * position. The worker keeps a copy, so that a request need carry only what changed.
 */
export interface Poll {
  readonly type: 'poll';
  readonly revision: number;
  /** Leads from the revision before to this one or, if `whole`, from nothing. */
  readonly patch: PositionPatch;
  readonly whole: boolean;
  /** The oldest of the webhooks that wait to be turned into notices, in the driver's own form. */
  readonly deliveries?: readonly JsonObject[];
}

export interface Polled {
  readonly type: 'polled';
  readonly notices: readonly Notice[];
  readonly patch: PositionPatch;
  /** How many of the deliveries it is done with. */
  readonly taken?: number;
  /** There is nothing to ask for until this long has passed, or a delivery has come. */
  readonly restMs?: number;
}

export type PollAnswer = Polled | { readonly type: 'position-unknown' };

export interface ReadChange {
  readonly type: 'read-change';
  readonly change: ChangeId;
  /** The connection's logical time when it asked. */
  readonly stamp: number;
}

export interface ReadChangeAnswer {
  readonly type: 'change-read';
  readonly change: Change;
  readonly stamp: number;
}

/** Asks for the changes that these `Depends-On` targets name at this forge, with what they depend on there. */
export interface LookUp {
  readonly type: 'look-up';
  readonly targets: readonly string[];
  readonly stamp: number;
}

export interface LookedUp {
  readonly type: 'looked-up';
  /** Each has its target among its aliases. The patchset is zero where the forge does not count them. */
  readonly changes: readonly Change[];
  readonly stamp: number;
}

export interface ReadTip {
  readonly type: 'read-tip';
  /** Handed back in the answer. */
  readonly ticket: string;
  readonly branch: BranchId;
}

export interface ReadTipAnswer {
  readonly type: 'tip-read';
  readonly ticket: string;
  /** Absent if there is no such branch. */
  readonly commit?: string;
}

/** Merge a change, only if it and its branch are as they were tested. */
export interface Land {
  readonly type: 'land';
  readonly item: string;
  readonly change: Change;
  readonly merge: Merge;
  readonly mode: MergeMode;
  readonly options: JsonObject;
  /** Whose votes or statuses the forge may need before it merges. */
  readonly by: { readonly tenant: string; readonly pipeline: string; readonly statusUrl?: string };
  /** The changes of its cycle at this forge that are still to merge. The forge may merge them all at once. */
  readonly later: readonly { readonly change: Change; readonly merge: Merge }[];
  /** The changes of its batch that follow it on its branch. A forge that can merges all of them with it, or none. */
  readonly batch?: Land['later'];
}

export type Landing =
  /** It is merged, by this request or an earlier delivery. An `alarm` says that it is not as it was tested. */
  | { readonly outcome: 'merged'; readonly commit: string; readonly alarm?: string }
  /** Someone else moved the branch. */
  | { readonly outcome: 'base-moved' }
  /** The change has another commit, or is closed. */
  | { readonly outcome: 'outdated' }
  | { readonly outcome: 'refused'; readonly reason: string };

export interface LandAnswer {
  readonly type: 'landed';
  readonly item: string;
  readonly landing: Landing;
}

export interface Report {
  readonly type: 'report';
  /** Handed back in the answer. */
  readonly item: string;
  /** Unique to this report, and left with it, so that a second delivery finds the first. */
  readonly marker: string;
  readonly subject: Subject;
  readonly text: string;
  readonly facts: ReportFacts;
  readonly options: JsonObject;
}

export interface ReportAnswer {
  readonly type: 'reported';
  readonly item: string;
}

// The providers of nodes.

export interface CreateNode {
  readonly type: 'create-node';
  /** The pool chooses it, so that a second delivery finds the node that the first has made. */
  readonly id: string;
  readonly provider: string;
  readonly slot: number;
  readonly label: string;
  readonly tenant: string;
}

export type ProviderRequest =
  | CreateNode
  /** The node need not exist. */
  | { readonly type: 'delete-node'; readonly id: string; readonly provider: string }
  | { readonly type: 'list-nodes'; readonly provider: string };

export type ProviderAnswer =
  | { readonly type: 'node-created'; readonly machine: Machine }
  | { readonly type: 'node-deleted'; readonly id: string }
  | { readonly type: 'nodes-listed'; readonly provider: string; readonly ids: readonly string[] };

// The executor: one queue for each node.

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
  /** The changes that it is tested on top of, in merging order. */
  readonly ahead: readonly ChangeSummary[];
  /** In a dependency cycle or a batch, all its changes, and those of them that this build is for. */
  readonly cycle?: { readonly all: readonly ChangeSummary[]; readonly own: readonly ChangeSummary[] };
  readonly postReview?: boolean;
  /** The jobs that depend directly on this one. */
  readonly childJobs?: readonly string[];
  /** Every branch that this item or one ahead of it changes. */
  readonly future: readonly FutureBranch[];
  /** The subject's own merge. A ref has none. */
  readonly merge?: Merge;
  /** Only for Gearman, whose parameter functions may read them. */
  readonly files?: FileList;
}

/** Grants one attempt to one incarnation of an executor. No other runs it, and that one runs it once. */
export interface RunAttempt {
  readonly type: 'run-attempt';
  /** The attempt's id, which jobs know as the build's uuid. */
  readonly attempt: string;
  readonly executor: ExecutorId;
  /** 1 for the first attempt at the job. */
  readonly number: number;
  readonly holdsSemaphores?: boolean;
  readonly maxAttempts?: number;
  readonly digestsInputs?: boolean;
  readonly voting: boolean;
  /** The id of the blob that holds the `RunnableJob`. */
  readonly definition: string;
  readonly context: BuildContext;
  readonly inherited?: Inheritance;
  /** Absent for a job that runs on the executor alone. */
  readonly nodeset?: GrantedNodes;
}

export type RunAttemptAnswer =
  | { readonly type: 'attempt-started'; readonly attempt: string; readonly logUrl?: string }
  /** It was granted to an earlier incarnation, or the executor is stopping. */
  | { readonly type: 'attempt-refused'; readonly attempt: string };

/** Has no answer of its own: the attempt ends as `ABORTED`. It may overtake the grant. */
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

export type MergerRequest = Speculate | Survey | Refit | DigestInputs;
export type FreezerRequest = LoadLayout | Freeze;
export type SourceRequest = Poll | ReadChange | LookUp | ReadTip | Land | Report;
export type ExecutorRequest = RunAttempt | CancelAttempt | ResumeAttempt | StartStep;
export type AttemptNews = AttemptPaused | AttemptFailing | AttemptNeeds | AttemptEnded;
