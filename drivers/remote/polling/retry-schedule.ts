/** Decides when a deferred subject is tried next. The schedule is stored in the position. */
import type { Failure } from '../../../model/faults/failure.ts';
import { RETRY_LIMITS, RetryPolicy, type RetryState } from '../../../model/faults/retry-policy.ts';

const usualPolicy = new RetryPolicy();

/** What looked like a fault of one change may have been a partial outage, so a subject set aside gets rare tries. */
const setAsidePolicy = new RetryPolicy({ firstDelayMs: 2 * 60_000, maxDelayMs: 60 * 60_000 });

export interface RetrySchedule {
  readonly retry: RetryState;
  readonly triedMs: number;
  readonly delayMs: number;
  /** The number of rare tries that have been planned. It is present only once the subject is set aside. */
  readonly laterTries?: number;
}

export function untried(): RetrySchedule {
  const nowMs = Date.now();
  const retry = { sinceMs: nowMs, failures: 0, unclearFailures: 0, reason: 'It has yet to be tried.' };
  return { retry, triedMs: nowMs, delayMs: 0 };
}

/** Plans the next try. Returns undefined once the subject has been failing for as long as any work may wait. */
export function scheduleAfter(failure: Failure, before?: RetrySchedule): RetrySchedule | undefined {
  const triedMs = Date.now();
  const decision = usualPolicy.decide(failure, before?.retry, triedMs);
  const { state: retry } = decision;

  if (decision.action === 'retry' && before?.laterTries === undefined) {
    return { retry, triedMs, delayMs: decision.delayMs };
  }
  if (triedMs - retry.sinceMs >= RETRY_LIMITS.maxWaitMs) return undefined;

  const laterTries = (before?.laterTries ?? 0) + 1;
  return { retry, triedMs, delayMs: setAsidePolicy.delayMs(laterTries), laterTries };
}

/** A try that seems to lie in the future was made by a node whose clock is ahead, so the next try is due at once. */
export function msUntilDue({ triedMs, delayMs }: RetrySchedule): number {
  const sinceMs = Date.now() - triedMs;
  return sinceMs < 0 ? 0 : Math.max(0, delayMs - sinceMs);
}
