import type { JsonObject } from '../../../model/values/json.ts';
import type { Ending } from '../processes/build-processes.ts';
import type { Step } from './find-steps.ts';
import type { Task } from './launcher.ts';

/** These variables tell the steps after `run` how the job has gone. */
export interface Standing {
  readonly zuul_success: boolean;
  readonly zuul_will_retry: boolean;
}

/** Everything that a script or a playbook is run with. */
export interface StepOrder extends Pick<Task, 'folder' | 'filter' | 'timeoutMs' | 'cancel'> {
  readonly step: Step;
  readonly secrets: { readonly own: JsonObject; readonly inherited: JsonObject };
  readonly hasSecrets: boolean;
  /** True if the step has secrets or paths that earlier steps must not reach through what they left behind. */
  readonly isGuarded: boolean;
  readonly standing?: Standing;
}

export type StepEnding = Ending | 'unreachable';
