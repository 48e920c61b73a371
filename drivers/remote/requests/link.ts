/** A connection's link to its server. All work goes through it, to classify failures and to respect rate limits. */
import { setMaxListeners } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';

import { Unavailable, type Failure } from '../../../model/faults/failure.ts';
import { RETRY_LIMITS, RetryPolicy } from '../../../model/faults/retry-policy.ts';
import { diagnose, type ForgeProbes } from './diagnosis.ts';
import { Outage } from './errors.ts';

/** Work that still needs the server has tried again within this time, so an older outage holds nothing up. */
const OUTAGE_LIFE_MS = 3 * RETRY_LIMITS.maxDelayMs;

const retryPolicy = new RetryPolicy();

export interface LinkWork {
  /** The kind of work, such as `land`. A success clears the outage that work of the same name has met. */
  readonly name: string;
  readonly project?: string;
}

interface KnownOutage {
  readonly reason: string;
  readonly untilMs: number;
}

export class ServerLink {
  readonly #log: Logger;
  readonly #probes: ForgeProbes | undefined;
  readonly #closing = new AbortController();
  /** The latest outage that each kind of work has met, by `LinkWork.name`. */
  readonly #outages = new Map<string, KnownOutage>();
  /** While this lasts, no request is sent, because the server has asked for a pause. */
  #requestedPause: KnownOutage | undefined;

  /** Without probes, every passing failure counts as an outage of the whole server. */
  constructor(log: Logger, probes?: ForgeProbes) {
    this.#log = log;
    this.#probes = probes;
    setMaxListeners(0, this.#closing.signal);
  }

  /** The reason why the whole connection is held up, if it is. */
  get outage(): string | undefined {
    return [...this.#outages.values()].findLast(({ untilMs }) => Date.now() < untilMs)?.reason;
  }

  /** This signal aborts when the connection closes. */
  get signal(): AbortSignal {
    return this.#closing.signal;
  }

  /**
   * Does the work once, and throws an error that `failureOf` classifies correctly. Retrying is up to the caller. A
   * failed try may have had its effect, so work that writes must first check whether it is already done.
   */
  async attempt<Value>({ name, project }: LinkWork, work: () => Promise<Value>): Promise<Value> {
    this.signal.throwIfAborted();
    this.#refuseWhilePaused();

    try {
      const value = await work();
      this.#outages.delete(name);
      return value;
    } catch (thrown) {
      this.signal.throwIfAborted();
      if (isAbortError(thrown)) throw thrown;

      const error = await diagnose(thrown, project, this.#probes);
      if (error instanceof Outage) this.#recordOutage(name, error.failure);
      else this.#outages.delete(name);
      throw error;
    }
  }

  /** Like `attempt`, but retries through an `Outage` until the signal aborts. It is for polls, which nobody repeats. */
  async attemptThroughOutage<Value>(
    about: LinkWork,
    work: () => Promise<Value>,
    signal: AbortSignal,
  ): Promise<Value> {
    for (let failures = 1; ; failures++) {
      try {
        return await this.attempt(about, work);
      } catch (error) {
        if (!(error instanceof Outage)) throw error;
        await this.pause(retryPolicy.delayMs(failures, error.failure.retryAfterMs), signal);
      }
    }
  }

  /** Waits for the time, but rejects as soon as the signal aborts or the connection closes. */
  async pause(ms: number, signal: AbortSignal = this.signal): Promise<void> {
    // `AbortSignal.any` would leak a little memory on the long-lived signal with each call.
    const either = new AbortController();
    const abort = (): void => either.abort();
    const signals = [signal, this.signal];

    for (const one of signals) one.throwIfAborted();
    for (const one of signals) one.addEventListener('abort', abort);
    try {
      await delay(ms, undefined, { signal: either.signal });
    } finally {
      for (const one of signals) one.removeEventListener('abort', abort);
    }
  }

  /** Makes all waiting work reject. */
  close(): void {
    this.#closing.abort(new Unavailable('The connection was closed.'));
  }

  #refuseWhilePaused(): void {
    const { reason = '', untilMs = 0 } = this.#requestedPause ?? {};
    const retryAfterMs = untilMs - Date.now();
    if (retryAfterMs > 0) throw new Outage({ kind: 'passing', reason, retryAfterMs });
  }

  #recordOutage(name: string, { reason, retryAfterMs = 0 }: Failure): void {
    const isKnown = [...this.#outages.values()].some(
      (other) => other.reason === reason && Date.now() < other.untilMs,
    );
    if (!isKnown) this.#log.warn(`${reason} It will be tried again.`);

    const untilMs = Date.now() + Math.min(retryAfterMs, RETRY_LIMITS.maxRetryAfterMs);
    // Deleting first moves the entry to the end, so the map stays ordered by time.
    this.#outages.delete(name);
    this.#outages.set(name, { reason, untilMs: untilMs + OUTAGE_LIFE_MS });
    if (retryAfterMs > 0 && untilMs > (this.#requestedPause?.untilMs ?? 0))
      this.#requestedPause = { reason, untilMs };
  }
}

/** True if the error only reports that the signal aborted the work. */
export function isAbort(error: unknown, signal: AbortSignal): boolean {
  return signal.aborted && isAbortError(error);
}

function isAbortError(error: unknown): boolean {
  return error instanceof Error && (error.name === 'AbortError' || error.name === 'TimeoutError');
}
