/** One connection's link to its server. All its work goes through here, to be classed and to keep to rate limits. */
import { setMaxListeners } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';

import { Unavailable, type Failure } from '../../../model/faults/failure.ts';
import { RETRY_LIMITS, RetryPolicy } from '../../../model/faults/retry-policy.ts';
import { diagnose, type Probes } from './diagnosis.ts';
import { Outage } from './errors.ts';

/** Work that still wants the server has tried again by then, so an older trouble holds nothing up. */
const TROUBLE_LIFE_MS = 3 * RETRY_LIMITS.maxDelayMs;

const retryPolicy = new RetryPolicy();

export interface Work {
  /** Work of one name succeeds or fails together, as `land` does. Its success ends the trouble that it has met. */
  readonly name: string;
  readonly project?: string;
}

interface Trouble {
  readonly reason: string;
  readonly untilMs: number;
}

export class Link {
  readonly #log: Logger;
  readonly #probes: Probes | undefined;
  readonly #closing = new AbortController();
  /** By the name of the work that has met it. */
  readonly #troubles = new Map<string, Trouble>();
  /** The server has asked to be left alone. */
  #quiet: Trouble | undefined;

  /** Without probes, every passing failure counts as one of the whole server. */
  constructor(log: Logger, probes?: Probes) {
    this.#log = log;
    this.#probes = probes;
    setMaxListeners(0, this.#closing.signal);
  }

  /** Why the whole connection is held up, if it is. */
  get trouble(): string | undefined {
    return [...this.#troubles.values()].findLast(({ untilMs }) => Date.now() < untilMs)?.reason;
  }

  /** Aborted when the connection closes. */
  get signal(): AbortSignal {
    return this.#closing.signal;
  }

  /**
   * Does the work once, and throws an error that `failureOf` classes rightly. Whoever has asked for it tries again.
   * A failed try may have had its effect, so work that writes must begin by looking whether it is done.
   */
  async attempt<Value>({ name, project }: Work, work: () => Promise<Value>): Promise<Value> {
    this.signal.throwIfAborted();
    this.#keepQuiet();

    try {
      const value = await work();
      this.#troubles.delete(name);
      return value;
    } catch (thrown) {
      this.signal.throwIfAborted();
      if (isCutOff(thrown)) throw thrown;

      const error = await diagnose(thrown, project, this.#probes);
      if (error instanceof Outage) this.#note(name, error.failure);
      else this.#troubles.delete(name);
      throw error;
    }
  }

  /** As `attempt`, but waits out an `Outage` until the signal aborts. It is for polls, which nobody else repeats. */
  async persist<Value>(about: Work, work: () => Promise<Value>, signal: AbortSignal): Promise<Value> {
    for (let failures = 1; ; failures++) {
      try {
        return await this.attempt(about, work);
      } catch (error) {
        if (!(error instanceof Outage)) throw error;
        await this.pause(retryPolicy.delayMs(failures, error.failure.retryAfterMs), signal);
      }
    }
  }

  /** Rejects as soon as the signal aborts, or the connection closes. */
  async pause(ms: number, signal: AbortSignal = this.signal): Promise<void> {
    // `AbortSignal.any` would leave something behind on the long-lived signal each time.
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

  /** Ends all waiting, with an error. */
  close(): void {
    this.#closing.abort(new Unavailable('The connection was closed.'));
  }

  #keepQuiet(): void {
    const { reason = '', untilMs = 0 } = this.#quiet ?? {};
    const retryAfterMs = untilMs - Date.now();
    if (retryAfterMs > 0) throw new Outage({ kind: 'passing', reason, retryAfterMs });
  }

  #note(name: string, { reason, retryAfterMs = 0 }: Failure): void {
    const isKnown = [...this.#troubles.values()].some(
      (other) => other.reason === reason && Date.now() < other.untilMs,
    );
    if (!isKnown) this.#log.warn(`${reason} It will be tried again.`);

    const untilMs = Date.now() + Math.min(retryAfterMs, RETRY_LIMITS.maxRetryAfterMs);
    // The map keeps the latest last.
    this.#troubles.delete(name);
    this.#troubles.set(name, { reason, untilMs: untilMs + TROUBLE_LIFE_MS });
    if (retryAfterMs > 0 && untilMs > (this.#quiet?.untilMs ?? 0)) this.#quiet = { reason, untilMs };
  }
}

/** True if the error only says that the signal has cut the work off. */
export function isAbort(error: unknown, signal: AbortSignal): boolean {
  return signal.aborted && isCutOff(error);
}

function isCutOff(error: unknown): boolean {
  return error instanceof Error && (error.name === 'AbortError' || error.name === 'TimeoutError');
}
