import type { Quarantine } from '../../model/builds/flakes.ts';
import type { BranchId, Change, ProjectId } from '../../model/change.ts';
import type { Command } from '../../model/command.ts';
import type { Verb } from '../../model/comment-command.ts';
import type { Relatives } from '../../model/dependency.ts';
import type { EventTimes } from '../../model/event.ts';
import type { BuildResult } from '../../model/job.ts';
import type { PipelineSpec, ProjectSpec, TenantLimits } from '../../model/pipeline.ts';
import type { ChangeComment } from '../../model/report.ts';
import type { Merge, Subject } from '../../model/speculation.ts';
import type { ItemResult, JobStatus } from '../../model/status.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { Refit, Refitted, Survey, Surveyed } from '../../model/work/merger.ts';
import type { Land, LandAnswer, Report, ReportAnswer } from '../../model/work/source.ts';
import type { ActorFailed, WorkFailed } from '../../runtime/actor.ts';
import type { BatchMember } from '../queue-item/messages.ts';
import type { Restored } from '../restoring.ts';

/** A project as one pipeline knows it. */
export interface PipelineProject extends Omit<ProjectSpec, 'pipelines' | 'branches' | 'pipelineQueues'> {
  /** True if the project's configuration mentions this pipeline. */
  readonly participates: boolean;
}

export interface PipelineConfiguration {
  readonly spec: PipelineSpec;
  readonly layout: string;
  readonly limits: TenantLimits;
  /** The address of the tenant's status page. */
  readonly statusUrl?: string;
  /** The events that the tenant wants to be told of, for its `zuul` triggers and for `supercedes`. */
  readonly announces: readonly ('enqueued' | 'merged')[];
  readonly quarantines?: readonly Quarantine[];
}

export interface Configure {
  readonly type: 'configure';
  readonly settings: PipelineConfiguration;
  /** The projects that differ from what the pipeline was last told. */
  readonly members: readonly PipelineProject[];
  readonly removed: readonly ProjectId[];
}

/** Asks a pipeline to enqueue a change or ref, because a trigger has matched or an operator has said so. */
export interface Offer {
  readonly type: 'offer';
  readonly event: string;
  readonly subject: Subject;
  /** The open changes that the subject depends on or that depend on it, or the reason why they are not listed. */
  readonly relatives: Relatives;
  /** The id of the operator's command. It waives the requirements on the subject, not on its dependencies. */
  readonly command?: string;
  /** True if any queued item of the same ref keeps this one out, whatever its commit. */
  readonly oncePerRef?: boolean;
  /** How many `zuul` triggers lie between the event and this offer. */
  readonly hops?: number;
  /** Only an event that came from a forge has these. */
  readonly times?: EventTimes;
}

export interface BranchMoved {
  readonly type: 'branch-moved';
  readonly branch: BranchId;
  readonly commit: string;
}

/** The result of a buildset, with all that its report needs. */
export interface Verdict {
  readonly result: Exclude<ItemResult, 'MERGED' | 'MERGE_FAILURE' | 'DEQUEUED'>;
  readonly reason?: string;
  readonly jobs: readonly JobStatus[];
  readonly warnings: readonly string[];
  readonly buildset?: string;
  readonly fileComments?: readonly ChangeComment[];
  /** What each job returned, in the order of `jobs`. It is absent when no job returned anything. */
  readonly returned?: readonly JsonObject[];
}

/** A job that will provide artifacts. */
export interface ProvidingJob {
  readonly jobId: string;
  readonly job: string;
  readonly provides: readonly string[];
}

export type BuildsetNews =
  | {
      readonly kind: 'prepared';
      /** There is one merge for each step of the buildset. */
      readonly merges: readonly Merge[];
      readonly holdsFollowing: boolean;
      readonly promises: readonly ProvidingJob[];
    }
  /** The item's changes are merged and its jobs are frozen, and it waits for its batch. */
  | { readonly kind: 'gathered'; readonly merges: readonly Merge[]; readonly rider: BatchMember }
  | { readonly kind: 'hold-lifted' }
  | { readonly kind: 'warning'; readonly change: Change; readonly text: string }
  | { readonly kind: 'requires'; readonly jobId: string; readonly requires: readonly string[] }
  | {
      readonly kind: 'provided';
      readonly jobId: string;
      readonly result: BuildResult;
      readonly artifacts: readonly JsonObject[];
    }
  /** The buildset cannot pass any more, though jobs are still running. */
  | { readonly kind: 'failing'; readonly job?: string }
  | { readonly kind: 'finished'; readonly verdict: Verdict };

export interface NewsOfBuildset {
  readonly type: 'test-news';
  readonly item: string;
  readonly generation: number;
  readonly news: BuildsetNews;
}

export type QueueCommand = Extract<
  Command,
  { type: 'dequeue' | 'promote' | 'pause' | 'resume' | 'freeze-merges' | 'thaw' | 'exempt' }
>;

/** An operator's decision on events that are held. It is answered like a command. */
export interface DecideHeld {
  readonly type: 'decide-held';
  readonly id: string;
  readonly action: 'run' | 'drop';
  /** The ids of the events, as they were listed. */
  readonly events: readonly string[];
}

/** A `/sluice` comment whose writer has the right to it. It is answered like a command. */
export interface ChangeRequest {
  readonly type: 'request';
  readonly id: string;
  readonly verb: Verb;
  readonly user: string;
  readonly change: Change;
  readonly relatives: Relatives;
  /** True if a new patchset of the change would trigger this pipeline. */
  readonly runsOnUpload: boolean;
}

export type PipelineMessage =
  | ChangeRequest
  /** An approval or a label has triggered this gate. An old one is from before the site first looked. */
  | { readonly type: 'consent' | 'old-consent'; readonly change: Change; readonly event: string }
  | Restored
  | DecideHeld
  | Configure
  | { readonly type: 'retire' }
  | Offer
  /** The connection's newest knowledge of a change. */
  | { readonly type: 'change-updated'; readonly change: Change }
  | BranchMoved
  | { readonly type: 'superseded'; readonly changes: readonly Change[]; readonly by: string }
  | { readonly type: 'command'; readonly id: string; readonly command: QueueCommand }
  | NewsOfBuildset
  | { readonly type: 'land-again'; readonly item: string }
  /** A time has come at which a batch is due in that queue, or a freeze begins or ends. */
  | { readonly type: 'wake'; readonly queue?: string }
  | Surveyed
  | Refitted
  | LandAnswer
  | ReportAnswer
  | WorkFailed<Land | Report | Survey | Refit>
  | ActorFailed;
