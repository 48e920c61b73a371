/** The one policy for trying work again: how soon, and when to give up. */
import type { Failure } from './failure.ts';

export interface RetryLimits {
  /** The delay after the first failure. It doubles with each further one. */
  readonly firstDelayMs: number;
  readonly maxDelayMs: number;
  /** However long the other side asks to be left alone, it is asked again after this. */
  readonly maxRetryAfterMs: number;
  /** Work is given up after this many unclear failures. */
  readonly maxUnclearFailures: number;
  /** Work is given up once it has been failing for this long, whatever the cause. */
  readonly maxWaitMs: number;
}

/** Unclear failures get about a minute and a half. An outage gets a week, which outlasts a holiday. */
export const RETRY_LIMITS: RetryLimits = {
  firstDelayMs: 250,
  maxDelayMs: 15_000,
  maxRetryAfterMs: 60 * 60_000,
  maxUnclearFailures: 12,
  maxWaitMs: 7 * 24 * 60 * 60_000,
};

/** How one piece of work has fared since it began to fail. It is plain data, and may be stored. */
export interface RetryState {
  readonly sinceMs: number;
  readonly failures: number;
  readonly unclearFailures: number;
  /** The reason of the latest failure. */
  readonly reason: string;
}

export type RetryDecision =
  | { readonly action: 'retry'; readonly delayMs: number; readonly state: RetryState }
  | { readonly action: 'give-up'; readonly state: RetryState };

/** The policy only decides. The caller waits, keeps the state, and shows the wait to the operator. */
export class RetryPolicy {
  readonly #limits: RetryLimits;

  constructor(limits: Partial<RetryLimits> = {}) {
    this.#limits = { ...RETRY_LIMITS, ...limits };
  }

  /** `before` is the state that the last decision about this work gave, if it has failed before. */
  decide(failure: Failure, before: RetryState | undefined, nowMs: number): RetryDecision {
    const state: RetryState = {
      sinceMs: before?.sinceMs ?? nowMs,
      failures: (before?.failures ?? 0) + 1,
      unclearFailures: (before?.unclearFailures ?? 0) + (failure.kind === 'unclear' ? 1 : 0),
      reason: failure.reason,
    };

    const isSpent =
      state.unclearFailures >= this.#limits.maxUnclearFailures ||
      nowMs - state.sinceMs >= this.#limits.maxWaitMs;
    if (failure.kind === 'lasting' || isSpent) return { action: 'give-up', state };

    return { action: 'retry', delayMs: this.delayMs(state.failures, failure.retryAfterMs), state };
  }

  /** The pause after this many failures in a row. A loop that must never end, such as a poll, needs only this. */
  delayMs(failures: number, retryAfterMs = 0): number {
    const { firstDelayMs, maxDelayMs, maxRetryAfterMs } = this.#limits;
    const backoffMs = Math.min(firstDelayMs * 2 ** (failures - 1), maxDelayMs);
    return Math.max(backoffMs, Math.min(retryAfterMs, maxRetryAfterMs));
  }
}
