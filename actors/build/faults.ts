/** A fault of the machine that runs a build says nothing of its change. The build waits, and is tried again. */
import type { Failure } from '../../model/faults/failure.ts';
import type { AttemptOutcome } from '../../model/job.ts';
import { labelOf, projectOf } from '../../model/speculation.ts';
import type { Wait } from '../../model/faults/wait.ts';
import { restAfter, RETRY_POLICY } from '../retries.ts';
import { end, tell } from './lifecycle.ts';
import type { BuildMessage } from './messages.ts';
import type { Build, BuildState } from './state.ts';

export const FAULT_TIMER = 'fault';

/** Has `next` sent to the build when it is to try again, or ends the build. Says whether it goes on. */
export function waitOutFault(
  build: Build,
  fault: Failure,
  outcome: Pick<AttemptOutcome, 'durationMs' | 'logUrl'>,
  next: BuildMessage,
): boolean {
  const { context } = build;
  const decision = RETRY_POLICY.decide(fault, build.faults.get(), context.nowMs);
  const { failures, sinceMs } = decision.state;

  if (decision.action === 'give-up') {
    const tries = failures > 1 ? `It could not be run in ${failures} tries. ` : '';
    end(build, {
      result: 'ERROR',
      detail: tries + fault.reason,
      durationMs: outcome.durationMs,
      logUrl: outcome.logUrl,
    });
    return false;
  }

  if (fault.reason !== build.faults.get()?.reason)
    context.log('warn', `${build.order.get().job.name} waits for a fault to pass. ${fault.reason}`);
  build.faults.set(decision.state);
  context.setTimer(FAULT_TIMER, Math.max(decision.delayMs, restAfter(context.nowMs - sinceMs)), next);

  tell(build, { kind: 'retrying', detail: fault.reason });
  tell(build, {
    kind: 'queued',
    waitingFor: `a fault of the site to pass: ${fault.reason.replace(/\.$/, '')}`,
  });
  return true;
}

export function waitsOf({ order, faults, attempt, submitted }: BuildState): Wait[] {
  const state = faults.get();
  if (!state || attempt.get() || submitted.get()) return [];

  const { job, tested } = order.get();
  const what = `Running ${job.name} for ${labelOf(tested.subject)}`;
  return [
    { what, why: state.reason, state: 'waiting', sinceMs: state.sinceMs, ...projectOf(tested.subject) },
  ];
}
