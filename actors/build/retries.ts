/** Decides whether a build gets another attempt. Every back end follows these rules. */
import type { Failure } from '../../model/faults/failure.ts';
import type { Wait } from '../../model/faults/wait.ts';
import type { AttemptOutcome, BuildOutcome } from '../../model/job.ts';
import { labelOf, projectOf } from '../../model/speculation.ts';
import type { Message } from '../../runtime/address.ts';
import { restAfter, RETRY_POLICY } from '../retries.ts';
import { endBuild, notifyItem } from './lifecycle.ts';
import type { Build, BuildState } from './state.ts';

export const FAULT_TIMER = 'fault';

/** A job that takes its machine down with it must not do so for ever. */
const MAX_LOST_ATTEMPTS = 50;

/** Counts an attempt that gave no result. Returns true if another may follow, and otherwise ends the build. */
export function mayRetry(
  build: Build,
  count: 'retries' | 'losses',
  outcome: Omit<BuildOutcome, 'result'>,
): boolean {
  const { name, attempts } = build.order.get().job;
  build[count].set(build[count].get() + 1);

  if (build[count].get() >= (count === 'retries' ? attempts : MAX_LOST_ATTEMPTS)) {
    endBuild(build, { ...outcome, result: 'RETRY_LIMIT' });
    return false;
  }

  build.context.log('info', `Trying ${name} again. ${outcome.detail ?? ''}`.trim());
  notifyItem(build, { kind: 'retrying', detail: outcome.detail });
  return true;
}

/**
 * A fault of the machine says nothing of the change, so the build waits and then gets the message `next`.
 * Returns false if the tries are used up, and the build has ended.
 */
export function waitOutFault(
  build: Build,
  fault: Failure,
  { durationMs, logUrl }: Pick<AttemptOutcome, 'durationMs' | 'logUrl'>,
  next: Message,
): boolean {
  const { context } = build;
  const decision = RETRY_POLICY.decide(fault, build.faults.get(), context.nowMs);
  const { failures, sinceMs } = decision.state;

  if (decision.action === 'give-up') {
    const tries = failures > 1 ? `It could not be run in ${failures} tries. ` : '';
    endBuild(build, { result: 'ERROR', detail: tries + fault.reason, durationMs, logUrl });
    return false;
  }

  if (fault.reason !== build.faults.get()?.reason)
    context.log('warn', `${build.order.get().job.name} waits for a fault to pass. ${fault.reason}`);
  build.faults.set(decision.state);
  context.setTimer(FAULT_TIMER, Math.max(decision.delayMs, restAfter(context.nowMs - sinceMs)), next);

  const waitingFor = `a fault of the site to pass: ${fault.reason.replace(/\.$/, '')}`;
  notifyItem(build, { kind: 'retrying', detail: fault.reason });
  notifyItem(build, { kind: 'queued', waitingFor });
  return true;
}

/** Describes to the operator the fault that a build without an attempt is waiting out. */
export function faultWaitsOf({ order, faults }: BuildState): Wait[] {
  const state = faults.get();
  if (!state) return [];

  const { job, tested } = order.get();
  const what = `Running ${job.name} for ${labelOf(tested.subject)}`;
  return [
    { what, why: state.reason, state: 'waiting', sinceMs: state.sinceMs, ...projectOf(tested.subject) },
  ];
}
