import type { BranchId, Change, ProjectId } from '../../model/change.ts';
import type { Command } from '../../model/command.ts';
import type { Relatives } from '../../model/dependency.ts';
import type { EventTimes } from '../../model/event.ts';
import type { Quarantine } from '../../model/builds/flakes.ts';
import type { BuildResult } from '../../model/job.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { PipelineSpec, ProjectSpec, TenantLimits } from '../../model/pipeline.ts';
import type { ChangeComment } from '../../model/report.ts';
import type { Merge, Subject } from '../../model/speculation.ts';
import type { ItemResult, JobStatus } from '../../model/status.ts';
import type { Refit, Refitted, Survey, Surveyed } from '../../model/work/merger.ts';
import type { Land, LandAnswer, Report, ReportAnswer } from '../../model/work/source.ts';
import type { ActorFailed, WorkFailed } from '../../runtime/actor.ts';
import type { Rider } from '../queue-item/messages.ts';
import type { Restored } from '../restoring.ts';

/** A project as one pipeline knows it. */
export interface Member extends Omit<ProjectSpec, 'pipelines' | 'branches' | 'pipelineQueues'> {
  /** Whether its configuration mentions this pipeline. */
  readonly participates: boolean;
}

export interface Settings {
  readonly spec: PipelineSpec;
  readonly layout: string;
  readonly limits: TenantLimits;
  /** The address of the tenant's status page. */
  readonly statusUrl?: string;
  /** What the tenant wants to hear of, for its `zuul` triggers and for `supercedes`. */
  readonly announces: readonly ('enqueued' | 'merged')[];
  readonly quarantines?: readonly Quarantine[];
}

export interface Configure {
  readonly type: 'configure';
  readonly settings: Settings;
  /** Only those that differ from what the pipeline was last told. */
  readonly members: readonly Member[];
  readonly removed: readonly ProjectId[];
}

/** A trigger has matched, or an operator has asked. */
export interface Offer {
  readonly type: 'offer';
  readonly event: string;
  readonly subject: Subject;
  /** The open changes that it depends on or that depend on it, unless the first are too many to list. */
  readonly relatives: Relatives;
  /** The id of the operator's command. It waives the requirements on the subject, not on its dependencies. */
  readonly command?: string;
  /** Whether any item of the same ref keeps it out, whatever its commit. */
  readonly oncePerRef?: boolean;
  /** How many `zuul` triggers lie between the event and this offer. */
  readonly hops?: number;
  /** For the event of a forge. */
  readonly times?: EventTimes;
}

export interface BranchMoved {
  readonly type: 'branch-moved';
  readonly branch: BranchId;
  readonly commit: string;
}

export interface Verdict {
  readonly result: Exclude<ItemResult, 'MERGED' | 'MERGE_FAILURE' | 'DEQUEUED'>;
  readonly reason?: string;
  readonly jobs: readonly JobStatus[];
  readonly warnings: readonly string[];
  readonly buildset?: string;
  readonly fileComments?: readonly ChangeComment[];
  /** What each job returned, in the order of `jobs`. Absent when none returned anything. */
  readonly returned?: readonly JsonObject[];
}

/** A job that will provide artifacts. */
export interface Promised {
  readonly jobId: string;
  readonly job: string;
  readonly provides: readonly string[];
}

export type TestNews =
  | {
      readonly kind: 'prepared';
      /** One for each step of the test. */
      readonly merges: readonly Merge[];
      readonly holdsFollowing: boolean;
      readonly promises: readonly Promised[];
    }
  /** It is merged and frozen, and waits for its batch. */
  | { readonly kind: 'gathered'; readonly merges: readonly Merge[]; readonly rider: Rider }
  | { readonly kind: 'hold-lifted' }
  | { readonly kind: 'requires'; readonly jobId: string; readonly requires: readonly string[] }
  | {
      readonly kind: 'provided';
      readonly jobId: string;
      readonly result: BuildResult;
      readonly artifacts: readonly JsonObject[];
    }
  /** It cannot pass any more, though jobs are still running. */
  | { readonly kind: 'failing'; readonly job?: string }
  | { readonly kind: 'finished'; readonly verdict: Verdict };

export type QueueCommand = Extract<
  Command,
  { type: 'dequeue' | 'promote' | 'pause' | 'resume' | 'freeze-merges' | 'thaw' | 'exempt' }
>;

/** An operator's decision on events that are held since a restore. It is answered like a command. */
export interface DecideHeld {
  readonly type: 'decide-held';
  readonly id: string;
  readonly action: 'run' | 'drop';
  /** Their ids, as they were listed. */
  readonly events: readonly string[];
}

export type PipelineMessage =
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
  | {
      readonly type: 'test-news';
      readonly item: string;
      readonly generation: number;
      readonly news: TestNews;
    }
  | { readonly type: 'land-again'; readonly item: string }
  /** A time has come at which a batch is due in that queue, or a freeze begins or ends. */
  | { readonly type: 'wake'; readonly queue?: string }
  | Surveyed
  | Refitted
  | LandAnswer
  | ReportAnswer
  | WorkFailed<Land | Report | Survey | Refit>
  | ActorFailed;
