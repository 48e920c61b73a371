/** What the builds, the registry actor and the launcher send one another. */
import type { ProjectId } from '../../model/change.ts';
import type { BuildOutcome, WorkerData } from '../../model/job.ts';
import type { Precedence } from '../../model/pipeline.ts';
import type { FutureBranch } from '../../model/speculation.ts';
import type { BuildContext } from '../../model/work/executor.ts';
import type { ActorFailed, WorkFailed } from '../../runtime/actor.ts';
import type { Address, WorkQueue } from '../../runtime/address.ts';

export const GEARMAN: Address<RegistryMessage> = 'gearman';
export const LAUNCHER: WorkQueue<GearmanRequest> = 'launcher';

export type RegistryMessage =
  /** A node has connected to the server. What earlier connections submitted is out of reach. */
  | { readonly type: 'session-opened'; readonly session: string }
  | { readonly type: 'join'; readonly build: string; readonly event: string; readonly offering: Offering }
  | { readonly type: 'leave'; readonly build: string }
  | { readonly type: 'prune' }
  | ActorFailed;

/** What workers may fetch for one buildset. */
export interface Offering {
  readonly buildset: string;
  readonly tenant: string;
  readonly branches: readonly FutureBranch[];
  /** The project of a buildset that tests a ref, which a mirror may not have yet. */
  readonly moved?: ProjectId;
}

/** Only the connection that has this session takes the build. Any other leaves the request unanswered. */
export interface SubmitBuild {
  readonly type: 'submit-build';
  readonly session: string;
  readonly attempt: string;
  readonly voting: boolean;
  readonly precedence: Precedence;
  /** The id of the blob that holds the `RunnableJob`. */
  readonly definition: string;
  readonly context: BuildContext;
}

/** This request may overtake the submission. With `running`, it can stop a build of an earlier session. */
export interface StopBuild {
  readonly type: 'stop-build';
  readonly attempt: string;
  readonly running?: WorkerData;
}

export type GearmanRequest = SubmitBuild | StopBuild;

/** The launcher sends this when a worker takes the build, and again when the worker's data has changed. */
export interface WorkerUpdate {
  readonly type: 'worker-spoke';
  readonly attempt: string;
  readonly logUrl?: string;
  readonly data: WorkerData;
}

export interface WorkerDone {
  readonly type: 'worker-done';
  readonly attempt: string;
  /** This is absent if the worker gave no result, was lost, or never had the build. */
  readonly outcome?: BuildOutcome;
}

export type GearmanNews =
  | { readonly type: 'gearman-ready'; readonly session: string }
  | WorkerUpdate
  | WorkerDone
  | WorkFailed<GearmanRequest>;
