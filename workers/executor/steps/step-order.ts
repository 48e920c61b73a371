import type { JsonObject } from '../../../model/values/json.ts';
import type { Ending } from '../processes/build-processes.ts';
import type { Step } from './find-steps.ts';
import type { Task } from './launcher.ts';

/** How the job has gone, for the steps after `run`. */
export interface Standing {
  readonly zuul_success: boolean;
  readonly zuul_will_retry: boolean;
}

/** All that a script or a playbook is run with. */
export interface StepOrder extends Pick<Task, 'folder' | 'filter' | 'timeoutMs' | 'cancel'> {
  readonly step: Step;
  readonly secrets: { readonly own: JsonObject; readonly inherited: JsonObject };
  readonly hasSecrets: boolean;
  /** Whether it has rights that earlier steps must not get at through what they left. */
  readonly isGuarded: boolean;
  readonly standing?: Standing;
}

export type StepEnding = Ending | 'unreachable';
