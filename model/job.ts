import type { ProjectId } from './change.ts';
import type { JsonObject } from './json.ts';
import type { SemaphoreName } from './pipeline.ts';

/** What a queue item needs to know of a frozen job to schedule it. */
export interface PlannedJob {
  readonly name: string;
  readonly voting: boolean;
  /** Names of other jobs of the same plan that must pass first. */
  readonly dependencies: readonly string[];
  /** Those of its dependencies that may be skipped without it being skipped too. */
  readonly softDependencies?: readonly string[];
  readonly attempts: number;
  readonly semaphores?: readonly SemaphoreName[];
  readonly provides?: readonly string[];
  readonly requires?: readonly string[];
  readonly holdsFollowingChanges?: boolean;
  /** Whether its failure cancels the item's other jobs. */
  readonly failsFast?: boolean;
  /** In a dependency cycle, jobs that have the same run once for all the changes. */
  readonly sharedKey?: string;
  /** The id of the blob that holds the `RunnableJob`. The built-in `noop` has none, and runs nowhere. */
  readonly definition?: string;
}

export interface JobProject extends ProjectId {
  /** Where its checkout lies under `src/`: `<hostname>/<project>`. */
  readonly canonicalName: string;
  readonly defaultBranch: string;
  readonly overrideCheckout?: string;
}

/** A playbook or script, and the project and branch whose configuration named it. */
export interface Playbook {
  readonly project: JobProject;
  readonly branch: string;
  readonly path: string;
  /** A trusted one is read from the branch's tip, never from a change that has not merged. */
  readonly trusted: boolean;
}

/** A frozen job, as an executor needs it. It says nothing of one change, so that many builds share it. */
export interface RunnableJob {
  readonly name: string;
  /** The project under test. */
  readonly project: JobProject;
  readonly requiredProjects: readonly JobProject[];
  readonly overrideCheckout?: string;
  readonly preRun: readonly Playbook[];
  readonly run: readonly Playbook[];
  readonly postRun: readonly Playbook[];
  readonly cleanupRun: readonly Playbook[];
  readonly timeoutSeconds?: number;
  readonly postTimeoutSeconds?: number;
  /** A line of a `run` step's output that one of these patterns is found in says that the job will fail. */
  readonly failureOutput?: readonly string[];
  /** The job's variables as the text of a JSON object, so that `1.0` and long integers arrive unchanged. */
  readonly variablesJson: string;
}

/** How one attempt at a job ended on an executor. */
export interface AttemptOutcome {
  /** `RETRY` says that the fault was not the change's: a `pre-run` step failed. */
  readonly result: 'SUCCESS' | 'FAILURE' | 'POST_FAILURE' | 'TIMED_OUT' | 'ERROR' | 'RETRY' | 'ABORTED';
  /** One sentence on why, where the result alone does not say. */
  readonly detail?: string;
  readonly logUrl?: string;
  readonly durationMs: number;
  /** What the job wrote to `SLUICE_RETURN`. */
  readonly returned?: JsonObject;
}

/** What a job has from the jobs that it depends on, and from those ahead whose artifacts it requires. */
export interface Inheritance {
  readonly variables: JsonObject;
  readonly artifacts: readonly JsonObject[];
}

export type BuildResult = Exclude<AttemptOutcome['result'], 'RETRY'> | 'RETRY_LIMIT' | 'SKIPPED' | 'CANCELED';

export interface BuildOutcome extends Omit<AttemptOutcome, 'result'> {
  readonly result: BuildResult;
}
