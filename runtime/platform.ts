import { randomUUID } from 'node:crypto';

export type Cancel = () => void;

/** The runtime's only source of time and chance, which a simulation replaces. */
export interface Platform {
  nowMs(): number;
  after(delayMs: number, action: () => void): Cancel;
  /** Returns 32 random hexadecimal digits. */
  randomId(): string;
}

/** Node runs a longer timeout at once. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export const systemPlatform: Platform = {
  nowMs: () => Date.now(),

  after(delayMs, action) {
    let timeout: NodeJS.Timeout;
    const wait = (leftMs: number): void => {
      const next = leftMs > MAX_TIMEOUT_MS ? () => wait(leftMs - MAX_TIMEOUT_MS) : action;
      timeout = setTimeout(next, Math.min(leftMs, MAX_TIMEOUT_MS));
    };
    wait(Math.max(0, delayMs));
    return () => clearTimeout(timeout);
  },

  randomId: () => randomUUID().replaceAll('-', ''),
};

/** Resolves early when the signal aborts. */
export function sleep(platform: Platform, delayMs: number, signal: AbortSignal): Promise<void> {
  if (signal.aborted) return Promise.resolve();

  return new Promise((resolve) => {
    const wake = (): void => {
      cancel();
      signal.removeEventListener('abort', wake);
      resolve();
    };
    const cancel = platform.after(delayMs, wake);
    signal.addEventListener('abort', wake);
  });
}

export function backoffMs(failures: number): number {
  return Math.min(50 * 2 ** failures, 2000);
}
