import type { WorkerData } from '../../model/gearman.ts';
import type { RetryState } from '../../model/faults/retry-policy.ts';
import type { ExecutorId } from '../../model/work/executor.ts';
import type { Context } from '../../runtime/actor.ts';
import type { Slot, Storage } from '../../runtime/table.ts';
import type { BuildMessage, BuildOrder } from './messages.ts';

export interface Attempt {
  readonly id: string;
  readonly executor: ExecutorId;
}

/** An attempt that has been handed to Gearman. */
export interface Submitted {
  readonly id: string;
  readonly session: string;
  /** Once a worker has it. */
  readonly running?: WorkerData;
}

export interface BuildState {
  readonly order: Slot<BuildOrder>;
  /** The attempt that an executor has been granted and has not ended. */
  readonly attempt: Slot<Attempt | undefined>;
  readonly submitted: Slot<Submitted | undefined>;
  /** Attempts that ended with `RETRY`. They count towards the job's `attempts`. */
  readonly retries: Slot<number>;
  /** Attempts that went with their executor. They are not the job's fault, and have a limit of their own. */
  readonly losses: Slot<number>;
  /** Attempts that met a fault of the executor. The retry policy limits them. */
  readonly faults: Slot<RetryState | undefined>;
  /** Whether its output has shown that it fails. Those behind have acted on that, so it stands. */
  readonly doomed: Slot<boolean>;
  readonly cancelled: Slot<boolean>;
  /** Whether a step has asked for semaphores of its own, and not given them back. */
  readonly hasStepClaim: Slot<boolean>;
}

export interface Build extends BuildState {
  readonly context: Context<BuildMessage>;
}

export function buildState(storage: Storage): BuildState {
  return {
    order: storage.given(),
    attempt: storage.slot<Attempt | undefined>('attempt', undefined),
    submitted: storage.slot<Submitted | undefined>('submitted', undefined),
    retries: storage.slot('retries', 0),
    losses: storage.slot('losses', 0),
    faults: storage.slot<RetryState | undefined>('faults', undefined),
    doomed: storage.slot('doomed', false),
    hasStepClaim: storage.slot('hasStepClaim', false),
    cancelled: storage.slot('cancelled', false),
  };
}
