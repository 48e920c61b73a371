import type { Quarantine } from '../../model/builds/flakes.ts';
import type { Change, FileList, ProjectId } from '../../model/change.ts';
import type { BuildOutcome, PlannedJob, WorkerData } from '../../model/job.ts';
import type { MergeMode } from '../../model/pipeline.ts';
import type { FutureBranch, Merge, Subject } from '../../model/speculation.ts';
import type { ItemResult, JobStatus } from '../../model/status.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { BuildContext } from '../../model/work/executor.ts';
import type { Freeze, FreezeAnswer } from '../../model/work/freezer.ts';
import type { DigestInputs, InputsDigested, Speculate, SpeculateAnswer } from '../../model/work/merger.ts';
import type { ActorFailed, WorkFailed } from '../../runtime/actor.ts';
import type { ClaimPriority } from '../pool/messages.ts';

/** What an item is spawned with. */
export interface QueueItemOrigin {
  readonly id: string;
  readonly event: string;
  readonly tenant: string;
  readonly pipeline: string;
  readonly enqueuedAtMs: number;
  /** When its event came from the forge, if it did. */
  readonly receivedAtMs?: number;
}

export interface MergeStep {
  readonly change: Change;
  readonly mode: MergeMode;
  /** True if the pipeline merges nothing, so that commits of others may lie under the change. */
  readonly isTrial?: boolean;
}

export interface MergedStep {
  readonly merge: Merge;
  readonly files: FileList;
}

/** What the last item of a batch needs in order to run the jobs of another member. */
export interface BatchMember extends MergeStep, MergedStep {
  readonly plan: readonly PlannedJob[];
  /** The projects that the member's jobs read. */
  readonly reads?: readonly ProjectId[];
}

/** Has the last item of a batch run the jobs of them all. */
export interface RunBatch {
  readonly type: 'run-batch';
  readonly generation: number;
  /** The other members of the batch, in their order. */
  readonly riders: readonly BatchMember[];
}

/** An earlier build that has passed. */
export interface PassedBuild {
  readonly uuid: string;
  readonly logUrl?: string;
  readonly returned?: JsonObject;
  readonly machineMs: number;
}

/** Starts a buildset, in place of any earlier one. */
export interface StartBuildset extends Pick<BuildContext, 'isGate' | 'isIndependent'> {
  readonly type: 'start-test';
  readonly generation: number;
  /** The time that the speculative commits carry. */
  readonly timeMs: number;
  readonly layout: string;
  readonly postReview: boolean;
  readonly subjects: readonly Subject[];
  /** What to merge, in order: the dependencies that it carries, and then its own changes. */
  readonly steps: readonly MergeStep[];
  readonly ahead: BuildContext['ahead'];
  /** The branches as the items ahead leave them. */
  readonly future: readonly FutureBranch[];
  /** Merges that the layout may not have read yet. */
  readonly unread: readonly FutureBranch[];
  readonly standing: ClaimPriority;
  /** A `gathering` item starts no job until it gets `run-batch`. It is `running` if that names other members. */
  readonly batch?: 'gathering' | 'running';
  readonly quarantines?: readonly Quarantine[];
}

export type BuildNews =
  | { readonly kind: 'queued'; readonly waitingFor: string }
  | {
      readonly kind: 'started';
      readonly uuid: string;
      readonly logUrl?: string;
      readonly gearman?: WorkerData;
    }
  /** The change's author is told a `warning`, which says why a running job seems to be stuck. */
  | ({ readonly kind: 'updated'; readonly warning?: string } & Pick<
      JobStatus,
      'logUrl' | 'gearman' | 'external' | 'waitingFor'
    >)
  /** The attempt is over, and another follows. */
  | { readonly kind: 'retrying'; readonly detail?: string }
  | { readonly kind: 'paused'; readonly returned: JsonObject }
  /** The build is still running, and will fail. */
  | { readonly kind: 'doomed' }
  | { readonly kind: 'ended'; readonly outcome: BuildOutcome };

/** What the items ahead have of the artifacts that a job requires. */
export interface ArtifactSupply {
  readonly type: 'supply';
  readonly generation: number;
  readonly jobId: string;
  readonly artifacts: readonly JsonObject[];
  /** Why the job cannot have them, if it cannot. */
  readonly failure?: string;
}

export type ItemMessage =
  | StartBuildset
  | { readonly type: 'cancel-test' }
  /** The item has left its pipeline. */
  | {
      readonly type: 'stop-item';
      readonly result: ItemResult;
      readonly message?: string;
      /** True if the item has thrown on being stopped. It then only cancels its builds, and ends. */
      readonly isAbandoned?: boolean;
    }
  | { readonly type: 'build-news'; readonly jobId: string; readonly build: string; readonly news: BuildNews }
  | ArtifactSupply
  | RunBatch
  | InputsDigested
  | { readonly type: 'pass-found'; readonly ticket: string; readonly pass?: PassedBuild }
  | SpeculateAnswer
  | FreezeAnswer
  | WorkFailed<Speculate | Freeze | DigestInputs>
  | ActorFailed;
