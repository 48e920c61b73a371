/** What the builds of external jobs and their registry send one another. */
import { EXTERNAL } from '../../actors/addresses.ts';
import type { BackendNotice } from '../../actors/build/messages.ts';
import type { ExternalJob, ExternalProgress } from '../../model/builds/external.ts';
import type { ProjectId } from '../../model/change.ts';
import type { Precedence } from '../../model/pipeline.ts';
import type { BranchChoice, CiAnswer, CiRequest } from '../../model/work/ci.ts';
import type { ActorFailed, WorkFailed } from '../../runtime/actor.ts';
import type { Address } from '../../runtime/address.ts';
import type { ExternalSettings } from './settings.ts';

/** A commit whose statuses decide a job. */
export interface TestedCommit extends ProjectId {
  readonly commit: string;
  readonly mayBeTag?: boolean;
}

/** A project that gets the test branch. */
export interface BranchPlan extends ProjectId {
  readonly choices: readonly BranchChoice[];
  /** A `required` project or a `sibling` is only there for the CI to check out, and the latter may be left out. */
  readonly role: 'tested' | 'required' | 'sibling';
}

/** What a CI is given to test. The first of a buildset's jobs to start settles it for the others. */
export interface RunPlan {
  /** Jobs of one buildset that have the same key share a run. */
  readonly key: string;
  readonly commits: readonly TestedCommit[];
  /** This is absent if statuses are only read. */
  readonly push?: { readonly branch: string; readonly projects: readonly BranchPlan[] };
  /** True if no status that exists already may answer. */
  readonly isRetry: boolean;
}

/** Asks for one attempt at a job. */
export interface Join {
  readonly type: 'join';
  readonly build: string;
  readonly buildset: string;
  readonly event: string;
  readonly tenant: string;
  readonly precedence: Precedence;
  readonly job: Pick<ExternalJob, 'statuses' | 'postedBy' | 'timeoutMs'>;
  /** The project whose commit, among those of the run, decides this job. */
  readonly project: ProjectId;
  readonly run: RunPlan;
}

export type RegistryMessage =
  | Join
  /** The build has ended without a result. Its buildset is most likely over, and may have said so already. */
  | { readonly type: 'withdraw'; readonly build: string; readonly buildset: string }
  | { readonly type: 'configure'; readonly settings: ExternalSettings }
  | { readonly type: 'read-due'; readonly watch: string }
  | { readonly type: 'sweep' }
  | BackendNotice
  | CiAnswer
  | WorkFailed<CiRequest>
  | ActorFailed;

export const REGISTRY: Address<RegistryMessage> = EXTERNAL as string;

/** `CANCELLED` says that the CI gave up its run, and so has not judged the commit. */
export interface CiVerdict {
  readonly result: 'SUCCESS' | 'FAILURE' | 'TIMED_OUT' | 'ERROR' | 'CANCELLED';
  readonly detail?: string;
}

export type ExternalNews =
  | { readonly type: 'ci-queued'; readonly waitingFor: string }
  /** The first of these starts the attempt. `silence` explains that the CI does not seem to be running. */
  | { readonly type: 'ci-running'; readonly progress: ExternalProgress; readonly silence?: string }
  /** The attempt is over. It has no progress if it failed before anything was read or pushed. */
  | { readonly type: 'ci-ended'; readonly progress?: ExternalProgress; readonly verdict: CiVerdict };
