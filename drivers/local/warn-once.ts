import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';

const REMEMBERED = 10_000;

export type Warn = (message: string) => void;

/** Returns a function that logs each warning only once, since every scan meets its cause again. */
export function warnOnce(log: Logger): Warn {
  const logged = new LRUCache<string, true>({ max: REMEMBERED });

  return (message) => {
    if (logged.get(message)) return;
    logged.set(message, true);
    log.warn(message);
  };
}
