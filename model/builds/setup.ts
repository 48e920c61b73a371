/** What a job has around its steps: variables, containers, a network, limits, caches and outputs. */

/** A variable of the environment holds a text, or one field of a secret. */
export type EnvValue = string | { readonly secret: string; readonly key: string };

export interface ContainerSpec {
  readonly image: string;
  /** The site must allow each of the three below. */
  readonly privileged?: boolean;
  readonly volumes?: readonly Volume[];
  readonly engineSocket?: boolean;
}

/** A path of the executor's machine that a container sees. */
export interface Volume {
  readonly source: string;
  readonly target: string;
  readonly readOnly: boolean;
}

export interface ServiceSpec extends ContainerSpec {
  readonly name: string;
  readonly env: Readonly<Record<string, string>>;
  readonly command?: readonly string[];
  /** A shell command that passes in the service's container once the service is ready. */
  readonly ready?: string;
  readonly readyTimeoutSeconds?: number;
}

/** A service without a `ready-timeout` has this long to become ready. */
export const DEFAULT_READY_SECONDS = 60;

/** From the loosest to the strictest. */
export const NETWORK_MODES = ['host', 'private', 'none'] as const;

export type NetworkMode = (typeof NETWORK_MODES)[number];

/** A network that one build has to itself. */
export interface NetworkSpec {
  readonly mode: Exclude<NetworkMode, 'host'>;
  /** Trusted steps stay on the executor's network unless a config project has asked for this one. */
  readonly hasTrustedSteps: boolean;
  /** True if the job did not ask for the network, and has it only because it has services. */
  readonly isImplied?: boolean;
}

export interface ResourceLimits {
  readonly memoryBytes?: number;
  readonly cpus?: number;
  readonly processes?: number;
}

/** A path that begins with `~/` is in the build's home folder, and any other in the checkout under test. */
export interface CacheSpec {
  readonly paths: readonly string[];
  /** Patterns of files in the checkout, whose contents are the entry's key. */
  readonly keyFiles: readonly string[];
}

export interface JobCaches {
  readonly specs: readonly CacheSpec[];
  /** True in an independent pipeline that neither merges nor is `post-review`. */
  readonly isCheck: boolean;
  /** True if the project has jobs for the branch under test in a pipeline that merges. */
  readonly isBranchGated: boolean;
}

/** The values of one combination of a matrix, by their names. */
export type MatrixValues = Readonly<Record<string, string>>;

export interface JobSetup {
  readonly matrix?: MatrixValues;
  readonly services?: readonly ServiceSpec[];
  readonly network?: NetworkSpec;
  readonly limits?: ResourceLimits;
  readonly caches?: JobCaches;
  /** Paths or patterns in the checkout under test. */
  readonly outputs?: readonly string[];
  /** The keys that an untrusted project has set, and that the `run` steps do not take because they are trusted. */
  readonly withheld?: readonly string[];
}

/** What a build needs of its executor. A job that uses none of the keys of this module has no needs. */
export interface BuildNeeds extends Pick<ResourceLimits, 'memoryBytes' | 'cpus'> {
  readonly containers?: boolean;
}
