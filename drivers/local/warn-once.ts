import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';

const REMEMBERED = 10_000;

export type Complain = (message: string) => void;

/** Logs each warning once, though every scan meets its cause again. */
export function complainOnce(log: Logger): Complain {
  const said = new LRUCache<string, true>({ max: REMEMBERED });

  return (message) => {
    if (said.get(message)) return;
    said.set(message, true);
    log.warn(message);
  };
}
