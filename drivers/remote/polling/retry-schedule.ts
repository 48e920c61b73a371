/** When a deferred subject is tried next. It is stored in the position. */
import type { Failure } from '../../../model/faults/failure.ts';
import { RETRY_LIMITS, RetryPolicy, type RetryState } from '../../../model/faults/retry-policy.ts';

const usualPolicy = new RetryPolicy();

/** A fault that looked like one change's may have been that of a part of the forge, so rare tries follow. */
const setAsidePolicy = new RetryPolicy({ firstDelayMs: 2 * 60_000, maxDelayMs: 60 * 60_000 });

export interface Schedule {
  readonly retry: RetryState;
  readonly triedMs: number;
  readonly delayMs: number;
  /** Present once the subject is set aside: how many of the rare tries have been planned. */
  readonly laterTries?: number;
}

export function untried(): Schedule {
  const nowMs = Date.now();
  const retry = { sinceMs: nowMs, failures: 0, unclearFailures: 0, reason: 'It has yet to be tried.' };
  return { retry, triedMs: nowMs, delayMs: 0 };
}

/** Gives nothing once the subject has been failing for as long as any work is waited for. */
export function scheduleAfter(failure: Failure, before: Schedule | undefined): Schedule | undefined {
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

/** A try that seems to lie in the future was made by a node whose clock is ahead, so the next is due at once. */
export function msUntilDue({ triedMs, delayMs }: Schedule): number {
  const sinceMs = Date.now() - triedMs;
  return sinceMs < 0 ? 0 : Math.max(0, delayMs - sinceMs);
}
