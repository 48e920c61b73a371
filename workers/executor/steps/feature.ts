import type { JobStep } from './find-steps.ts';

/** A feature is a part of a build that lies around its steps, such as its limits or its cache. */
export interface BuildFeature {
  /** Every step gets these variables. */
  readonly environment?: Readonly<Record<string, string>>;
  /** Every step can read these folders, which lie where no step can write. */
  readonly readOnly?: readonly string[];
  /** Wraps each command that is started on the executor outside a container, around its sandbox. */
  enclose?(command: readonly string[], isTrusted: boolean): readonly string[];

  beforeStep?(step: JobStep, cancel: AbortSignal): Promise<void>;
  /** Is called when a step has failed. It returns a sentence for the report, if the feature knows a cause. */
  explainFailure?(step: JobStep, timedOut: boolean): Promise<string | undefined>;
  /** Says, after a step has failed, that a part of this machine broke under it. The build is then tried again. */
  faultOfMachine?(): string | undefined;
  /** Is called once the `run` steps have passed. */
  afterRun?(cancel: AbortSignal): Promise<void>;
  /** Is called last, once the build's processes have been killed. It must not reject. */
  close?(): Promise<void>;
}
