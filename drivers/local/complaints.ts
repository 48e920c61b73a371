import type { Logger } from 'pino';

import { Cache } from '../../git/cache.ts';

const REMEMBERED = 5000;

export type Complain = (message: string) => void;

/** Logs each warning once, though every scan meets its cause again. */
export function complainOnce(log: Logger): Complain {
  const said = new Cache<true>(REMEMBERED);

  return (message) => {
    if (said.get(message)) return;
    said.set(message, true);
    log.warn(message);
  };
}
