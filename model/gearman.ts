/** Builds that a Gearman worker runs, such as Jenkins, in place of an executor. */
import type { ProjectId } from './change.ts';
import type { BuildOutcome } from './job.ts';
import type { JsonObject } from './values/json.ts';
import type { Precedence } from './pipeline.ts';
import type { FutureBranch } from './speculation.ts';
import type { BuildContext } from './work/executor.ts';

/** All three are files. */
export interface GearmanTls {
  readonly ca: string;
  readonly cert: string;
  readonly key: string;
}

export interface GearmanAddress {
  readonly host: string;
  readonly port: number;
  readonly tls?: GearmanTls;
}

export interface GearmanSettings extends GearmanAddress {
  /** Where the built-in server listens, if it is to start. */
  readonly server?: GearmanAddress;
  readonly checksRegistration: boolean;
  /** How long after connecting a function may still be unknown, since workers too take a while to return. */
  readonly registrationWaitMs: number;
  readonly python: string;
  /** The files of parameter functions. A v2 layout names its own. */
  readonly includes: readonly string[];
  readonly zuulUrl?: string;
  readonly urlPattern?: string;
}

/** The part of a frozen job that says how Gearman runs it. */
export interface GearmanJob {
  readonly name: string;
  readonly parameters: Readonly<Record<string, string>>;
  readonly parameterFunction?: string;
  readonly includes?: readonly string[];
  readonly successPattern?: string;
  readonly failurePattern?: string;
}

/** What a worker has said of a build that it runs. */
export interface WorkerData {
  /** These three are what it takes to stop the build. */
  readonly name: string;
  readonly number?: number | string;
  readonly manager?: string;
  readonly nodeName?: string;
  readonly nodeLabels: readonly string[];
  /** Its `worker_*` fields, without that prefix. */
  readonly worker: JsonObject;
}

/** Only the connection to the server that has this session takes it. Any other leaves it unanswered. */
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

/** It may overtake the submission. `running` lets it stop a build of an earlier session. */
export interface StopBuild {
  readonly type: 'stop-build';
  readonly attempt: string;
  readonly running?: WorkerData;
}

export type GearmanRequest = SubmitBuild | StopBuild;

/** Sent when a worker takes the build, and again when what it says has changed. */
export interface WorkerSpoke {
  readonly type: 'worker-spoke';
  readonly attempt: string;
  readonly logUrl?: string;
  readonly data: WorkerData;
}

export interface WorkerDone {
  readonly type: 'worker-done';
  readonly attempt: string;
  /** Absent if it gave no result, was lost, or never had the build. */
  readonly outcome?: BuildOutcome;
}

/** What workers may fetch for one buildset. */
export interface Offering {
  readonly buildset: string;
  readonly tenant: string;
  readonly branches: readonly FutureBranch[];
  /** For a buildset that tests a ref, which a mirror may not have yet. */
  readonly moved?: ProjectId;
}

export function zuulRefOf(buildset: string, branch: string): string {
  return `refs/zuul/${branch}/Z${buildset}`;
}

export interface Submission {
  /** The function, such as `build:test`. */
  readonly name: string;
  readonly unique: string;
  readonly data: string;
  readonly precedence: Precedence;
}

export interface Watcher {
  onData(text: string): void;
  /** With what the worker has thrown, if it has. */
  onEnd(exception?: string): void;
}

/** One connection to a Gearman server. Once it has closed, every call rejects and no watcher hears more. */
export interface GearmanLink {
  /** Resolves to the job's handle. Without a watcher, the job outlives the connection. */
  submit(job: Submission, watcher?: Watcher): Promise<string>;
  /** Says whether the job was still waiting. */
  cancel(handle: string): Promise<boolean>;
  functions(): Promise<ReadonlySet<string>>;
  readonly isOpen: boolean;
  /** Resolves to the reason. */
  readonly closed: Promise<string>;
  close(): void;
}
