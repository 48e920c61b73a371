/** Grants attempts to executors, and decides whether one that ended is the last. */
import type { AttemptOutcome } from '../../model/job.ts';
import type { GrantedNodes } from '../../model/node.ts';
import type { ExecutorId } from '../../model/work/executor.ts';
import { executorQueue, POOL } from '../addresses.ts';
import { waitOutFault } from './faults.ts';
import { claimSlot, end, releaseStep, tell } from './lifecycle.ts';
import type { Build } from './state.ts';

/** A job that takes its executor down with it must not do so for ever. */
export const MAX_LOST_ATTEMPTS = 50;

export function grantAttempt(build: Build, executor: ExecutorId, nodeset?: GrantedNodes): void {
  const { job, tested, inherited } = build.order.get();
  if (job.definition === undefined) return;

  const id = build.context.newId();
  build.attempt.set({ id, executor });
  build.context.request(executorQueue(executor.node), {
    type: 'run-attempt',
    attempt: id,
    executor,
    number: build.retries.get() + 1,
    maxAttempts: job.attempts,
    voting: job.voting,
    ...(job.fingerprint !== undefined && { digestsInputs: true }),
    holdsSemaphores: (job.semaphores?.length ?? 0) > 0,
    definition: job.definition,
    context: tested,
    inherited,
    nodeset,
  });
}

export function attemptEnded(build: Build, outcome: AttemptOutcome): void {
  const { result } = outcome;

  if (build.cancelled.get()) return end(build);
  if (build.doomed.get() && ['SUCCESS', 'RETRY', 'ABORTED'].includes(result)) {
    const { fault, ...rest } = outcome;
    return end(build, { ...rest, result: 'FAILURE', detail: 'Its output showed a failure.' });
  }

  if (outcome.fault) {
    // It keeps its semaphores while it waits, and so goes on as if it had just got them.
    if (waitOutFault(build, outcome.fault, outcome, { type: 'semaphores-acquired' })) releaseAttempt(build);
    return;
  }
  if (result === 'ABORTED') {
    build.losses.set(build.losses.get() + 1);
    return retry(build, outcome, build.losses.get() < MAX_LOST_ATTEMPTS);
  }
  if (result === 'RETRY') {
    build.retries.set(build.retries.get() + 1);
    return retry(build, outcome, build.retries.get() < build.order.get().job.attempts);
  }
  end(build, { ...outcome, result });
}

export function attemptLost(build: Build): void {
  attemptEnded(build, { result: 'ABORTED', detail: 'Its executor went away.', durationMs: 0 });
}

function retry(build: Build, outcome: AttemptOutcome, isAllowed: boolean): void {
  if (!isAllowed) return end(build, { ...outcome, result: 'RETRY_LIMIT' });

  build.context.log('info', `Trying ${build.order.get().job.name} again. ${outcome.detail ?? ''}`.trim());
  tell(build, { kind: 'retrying', detail: outcome.detail });
  releaseAttempt(build);
  claimSlot(build);
}

function releaseAttempt(build: Build): void {
  releaseStep(build);
  build.attempt.set(undefined);
  build.context.send(POOL, { type: 'release-slot', build: build.context.self });
}
