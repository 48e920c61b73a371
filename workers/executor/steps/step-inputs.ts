import type { JsonObject } from '../../../model/values/json.ts';
import type { ProcessEnd } from '../processes/build-processes.ts';
import type { JobStep } from './find-steps.ts';
import type { CommandSpec } from './launcher.ts';

/** Everything that a script or a playbook is run with. */
export interface StepInputs extends Pick<CommandSpec, 'folder' | 'filter' | 'timeoutMs' | 'cancel'> {
  readonly step: JobStep;
  readonly secrets: { readonly own: JsonObject; readonly inherited: JsonObject };
  /** The job's `env`, with its secrets, and what earlier steps have exported. */
  readonly variables: Readonly<Record<string, string>>;
  /** The step's `$SLUICE_ENV`. It lies directly in a folder that the step can write to, and cannot replace. */
  readonly exportFile: string;
  readonly hasSecrets: boolean;
  /** True if the step has secrets or paths that earlier steps must not reach through what they left behind. */
  readonly isGuarded: boolean;
  /** These variables tell the steps after `run` how the job has gone. */
  readonly jobStatus?: { readonly zuul_success: boolean; readonly zuul_will_retry: boolean };
}

export type StepEnding = ProcessEnd | 'unreachable';
