import { executorQueue } from '../../../actors/addresses.ts';
import type { Build } from '../../../actors/build/state.ts';
import type { ExecutorId } from '../../../model/work/executor.ts';
import type { Slot, Storage } from '../../../runtime/table.ts';

export interface Attempt {
  readonly id: string;
  readonly executor: ExecutorId;
}

export interface ExecutorTables {
  /** The attempt that an executor has been granted and has not ended. */
  readonly attempt: Slot<Attempt | undefined>;
  /** True once the output has shown that the build fails. Items behind have acted on that, so it stands. */
  readonly doomed: Slot<boolean>;
  /** True while a step has asked for semaphores of its own, and has not given them back. */
  readonly hasStepClaim: Slot<boolean>;
}

export type ExecutorBuild = Build & ExecutorTables;

export function executorTables(storage: Storage): ExecutorTables {
  return {
    attempt: storage.slot<Attempt | undefined>('attempt', undefined),
    doomed: storage.slot('doomed', false),
    hasStepClaim: storage.slot('hasStepClaim', false),
  };
}

export function signalAttempt(build: ExecutorBuild, type: 'cancel-attempt' | 'resume-attempt'): void {
  const attempt = build.attempt.get();
  if (attempt) build.context.request(executorQueue(attempt.executor.node), { type, attempt: attempt.id });
}
