/** Waits out a forge that is down or rate-limiting. One connection has one of these. */
import { setMaxListeners } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';

import { RemoteUnreachableError } from '../../git/remote.ts';

const FIRST_DELAY_MS = 250;
const MAX_DELAY_MS = 30_000;
/** However long a forge asks to be left alone, it is asked again after this. */
const MAX_RETRY_AFTER_MS = 60 * 60_000;

/** A failure that will pass. Its message is shown in the status, so it holds no credential. */
export class Unavailable extends Error {
  override name = 'Unavailable';
  /** How long the forge has asked to be left alone. It holds back all the work of the connection. */
  readonly retryAfterMs: number | undefined;

  constructor(message: string, retryAfterMs?: number) {
    super(message);
    this.retryAfterMs = retryAfterMs;
  }
}

export function willPass(error: unknown): error is Error {
  return error instanceof Unavailable || error instanceof RemoteUnreachableError;
}

export class Patience {
  readonly #log: Logger;
  readonly #firstDelayMs: number;
  readonly #closing = new AbortController();
  /** Why each piece of work that is waiting does so. */
  readonly #causes = new Map<symbol, string>();
  #quietUntilMs = 0;

  constructor(log: Logger, firstDelayMs = FIRST_DELAY_MS) {
    this.#log = log;
    this.#firstDelayMs = firstDelayMs;
    setMaxListeners(0, this.#closing.signal);
  }

  /** Why work is being held up, if it is. */
  get cause(): string | undefined {
    return [...this.#causes.values()].at(-1);
  }

  /** Aborted when the connection closes. */
  get signal(): AbortSignal {
    return this.#closing.signal;
  }

  /**
   * Does the work, again and again while it fails in a way that will pass. A failed try may have had its effect,
   * so work that writes must begin by looking whether it is done.
   */
  async run<Value>(work: () => Promise<Value>, signal: AbortSignal = this.signal): Promise<Value> {
    const ticket = Symbol();
    try {
      for (let failures = 0; ; failures++) {
        while (Date.now() < this.#quietUntilMs) await this.#wait(this.#quietUntilMs - Date.now(), signal);
        this.signal.throwIfAborted();

        try {
          return await work();
        } catch (error) {
          if (!willPass(error) || this.signal.aborted) throw error;
          this.#note(ticket, error);
        }
        await this.#wait(this.#backoffMs(failures), signal);
      }
    } finally {
      this.#causes.delete(ticket);
    }
  }

  /** Ends all waiting, with an error. */
  close(): void {
    this.#closing.abort(new Error('The connection was closed.'));
  }

  #note(ticket: symbol, error: Error): void {
    const isNews = ![...this.#causes.values()].includes(error.message);
    if (isNews) this.#log.warn(`${error.message} It will be tried again.`);
    this.#causes.set(ticket, error.message);

    const askedMs = error instanceof Unavailable ? (error.retryAfterMs ?? 0) : 0;
    this.#quietUntilMs = Math.max(this.#quietUntilMs, Date.now() + Math.min(askedMs, MAX_RETRY_AFTER_MS));
  }

  /** With jitter, so that a forge that comes back is not met by all the work at once. */
  #backoffMs(failures: number): number {
    return Math.min(MAX_DELAY_MS, this.#firstDelayMs * 2 ** failures) * (0.5 + Math.random() / 2);
  }

  async #wait(ms: number, signal: AbortSignal): Promise<void> {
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
}

/** A `Retry-After` header, which is a number of seconds or a date. */
export function retryAfterMs(header: string | null | undefined): number | undefined {
  if (!header) return undefined;
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}
