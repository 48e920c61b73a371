import type { CheckoutOptions, TenantProject } from './builds/checkout-options.ts';
import type { ExternalJob } from './builds/external.ts';
import type { JobInput } from './builds/outputs.ts';
import type { BuildNeeds, ContainerSpec, EnvValue, JobSetup } from './builds/setup.ts';
import type { ProjectId } from './change.ts';
import type { Failure } from './faults/failure.ts';
import type { Nodeset } from './node.ts';
import type { SemaphoreName } from './pipeline.ts';
import type { JsonObject } from './values/json.ts';

/** What a queue item needs to know of a frozen job to schedule it. */
export interface PlannedJob {
  readonly name: string;
  readonly voting: boolean;
  /** Names of other jobs of the same plan that must pass first. */
  readonly dependencies: readonly string[];
  /** The dependencies that may be skipped without this job being skipped too. */
  readonly softDependencies?: readonly string[];
  readonly attempts: number;
  readonly semaphores?: readonly SemaphoreName[];
  /** The nodesets to try, in order. A job that runs on the executor alone has none. */
  readonly nodesets?: readonly Nodeset[];
  readonly needs?: BuildNeeds;
  readonly usesGearman?: boolean;
  readonly external?: ExternalJob;
  readonly provides?: readonly string[];
  readonly requires?: readonly string[];
  readonly holdsFollowingChanges?: boolean;
  /** True if this job's failure cancels the item's other jobs. */
  readonly failsFast?: boolean;
  /** In a dependency cycle, jobs with the same key run once for all the changes. */
  readonly sharedKey?: string;
  /** How often the job is run again after a failure, in one buildset. */
  readonly retriesOnFailure?: number;
  /** For how long a pass on the same inputs stands for a build. */
  readonly reuseMs?: number;
  /** A digest of the whole frozen job. Only a job whose results are compared has one. */
  readonly fingerprint?: string;
  /**
   * The id of the blob that holds the `RunnableJob`. The built-in `noop` has none, and runs nowhere. An external job has
   * a word that is no blob's id, so that a scheduler of an earlier release fails it, and does not take it for `noop`.
   */
  readonly definition?: string;
}

export interface JobProject extends ProjectId, CheckoutOptions {
  /** Where the project's checkout lies under `src/`: `<hostname>/<project>`. */
  readonly canonicalName: string;
  readonly defaultBranch: string;
  readonly overrideCheckout?: string;
}

/** A playbook or script, and the project and branch whose configuration named it. */
export interface Playbook {
  readonly project: JobProject;
  readonly branch: string;
  /** The path is empty for a `script`, so that an executor of an earlier release finds no file to run in its place. */
  readonly path: string;
  readonly script?: string;
  readonly env?: Readonly<Record<string, EnvValue>>;
  /** A script runs in this container. A playbook never does. */
  readonly container?: ContainerSpec;
  /** A trusted step is read from the branch's tip, never from a change that has not merged. */
  readonly trusted: boolean;
  /** Indexes into the job's `roles`, in the order of searching. */
  readonly roles?: readonly number[];
  /** The variable that holds each secret, and the secret's name in the job's `secrets`. */
  readonly secrets?: readonly { readonly variable: string; readonly secret: string }[];
  /** The semaphores that are held while the step runs. */
  readonly semaphores?: readonly SemaphoreName[];
  /** True for a `post-run` step that runs even after the job was aborted. */
  readonly cleanup?: boolean;
  /** The place of the step's variant in the job's inheritance, from 0. It pairs `pre-run` with `post-run` steps. */
  readonly level?: number;
  readonly preservedHomePaths?: readonly string[];
}

export interface JobRole {
  readonly name: string;
  readonly project: JobProject;
  readonly trusted: boolean;
  /** The project that defines a job is offered without being asked for, and need not hold a role. */
  readonly implicit: boolean;
}

export interface JobSecret {
  readonly name: string;
  /** The project whose key decrypts the secret. */
  readonly project: ProjectId;
  readonly kind: 'data' | 'oidc';
  /**
   * The id of a blob with the text of a JSON object, which all the jobs that use the secret share.
   * An encrypted value in it is `{"!encrypted/pkcs1-oaep": [<Base64>, ...]}`.
   */
  readonly content: string;
}

export interface VariableFile {
  readonly path: string;
  readonly project: JobProject;
  readonly trusted: boolean;
  readonly required: boolean;
  /** True if the file is read from the ref under test, where that is not a branch. */
  readonly usesRef: boolean;
}

/** A project by its canonical name, the project under test, or every project of the item. */
export type ProjectFilter =
  { readonly type: 'name'; readonly name: string } | { readonly type: 'change' | 'item' };

/** A frozen job, as an executor needs it. It says nothing of one change, so that many builds share it. */
export interface RunnableJob extends JobSetup {
  readonly name: string;
  /** The project under test. */
  readonly project: JobProject;
  readonly gearman?: GearmanJob;
  readonly requiredProjects: readonly JobProject[];
  /** Only a job that checks out a project with submodules has this list. */
  readonly tenantProjects?: readonly TenantProject[];
  readonly overrideCheckout?: string;
  readonly preRun: readonly Playbook[];
  readonly run: readonly Playbook[];
  readonly postRun: readonly Playbook[];
  readonly cleanupRun: readonly Playbook[];
  readonly timeoutSeconds?: number;
  readonly postTimeoutSeconds?: number;
  /** The job is known to fail once one of these patterns matches a line of a `run` step's output. */
  readonly failureOutput?: readonly string[];
  /** The job's variables as the text of a JSON object, so that `1.0` and long integers arrive unchanged. */
  readonly variablesJson: string;
  readonly extraVariablesJson?: string;
  readonly hostVariablesJson?: string;
  readonly groupVariablesJson?: string;
  readonly variableFiles?: readonly VariableFile[];
  readonly roles?: readonly JobRole[];
  readonly secrets?: readonly JobSecret[];
  readonly secretExposure?: 'ignore' | 'redact' | 'fail';
  readonly tags?: readonly string[];
  readonly deduplicate?: boolean | 'auto';
  readonly preTimeoutSeconds?: number;
  readonly ansibleVersion?: string;
  readonly splitsStreams?: boolean;
  readonly workspaceScheme?: 'golang' | 'flat' | 'unique';
  readonly workspaceCheckout?: boolean | 'auto';
  readonly includedProjects?: readonly ProjectFilter[];
  readonly excludedProjects?: readonly ProjectFilter[];
  readonly successMessage?: string;
  readonly failureMessage?: string;
}

/** How one attempt at a job ended on an executor. */
export interface AttemptOutcome {
  /** `RETRY` says that the fault was not the change's: a `pre-run` step failed, or a node was lost. */
  readonly result:
    'SUCCESS' | 'FAILURE' | 'POST_FAILURE' | 'TIMED_OUT' | 'DISK_FULL' | 'ERROR' | 'RETRY' | 'ABORTED';
  /** One sentence on why, where the result alone does not say. */
  readonly detail?: string;
  readonly logUrl?: string;
  readonly durationMs: number;
  /** What the job wrote to `SLUICE_RETURN`. */
  readonly returned?: JsonObject;
  /** The exit status of the `run` step that failed. */
  readonly exitStatus?: number;
  /** The digest of the attempt's inputs, if that was asked for and is certain. */
  readonly inputs?: string;
  /** An `ABORTED` attempt may name a fault of the executor, which says nothing of the change. */
  readonly fault?: Failure;
  readonly pendingCaches?: PendingCaches;
}

/** The executor of this node holds cache entries of the attempt, and waits to hear whether its buildset lands. */
export interface PendingCaches {
  readonly node: string;
  readonly attempt: string;
}

/** What a job has from the jobs that it depends on, and from those ahead whose artifacts it requires. */
export interface Inheritance {
  readonly variables: JsonObject;
  readonly artifacts: readonly JsonObject[];
  /** Those jobs' `secret_data`, encrypted so that only an executor can read it. The nearest job's comes last. */
  readonly sealed?: readonly string[];
  /** The archives of those jobs that have `outputs`. */
  readonly outputs?: readonly JobInput[];
}

export type BuildResult =
  | Exclude<AttemptOutcome['result'], 'RETRY'>
  | ('RETRY_LIMIT' | 'NODE_FAILURE' | 'SKIPPED' | 'CANCELED')
  /** Only a Gearman worker gives the two results below. */
  | ('UNSTABLE' | 'NOT_REGISTERED');

export interface BuildOutcome extends Omit<AttemptOutcome, 'result'> {
  readonly result: BuildResult;
  /** What a report in the form of Zuul v2 shows in place of the result. */
  readonly wording?: string;
}

/** The name of the back end that runs a job's builds. */
export function backendOf({ usesGearman, external }: PlannedJob): string {
  if (external) return 'external';
  return usesGearman ? 'gearman' : 'executor';
}

/** The job attribute `gearman`, as it is frozen. */
export interface GearmanJob {
  readonly name: string;
  readonly parameters: Readonly<Record<string, string>>;
  readonly parameterFunction?: string;
  readonly includes?: readonly string[];
  readonly successPattern?: string;
  readonly failurePattern?: string;
}

/** What a worker outside Sluice has said of a build that it runs. */
export interface WorkerData {
  /** It takes the name, the number and the manager to stop the build. */
  readonly name: string;
  readonly number?: number | string;
  readonly manager?: string;
  readonly nodeName?: string;
  readonly nodeLabels: readonly string[];
  /** The worker's `worker_*` fields, without that prefix. */
  readonly worker: JsonObject;
}
