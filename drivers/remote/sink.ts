import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';

import type { Report } from '../../model/work/source.ts';
import type { Sink } from '../source.ts';
import { Patience } from './patience.ts';

const REMEMBERED_REPORTS = 10_000;

/**
 * Makes a sink of a function that tries once. What was sent cannot be looked up again, so a second delivery is
 * recognized only by the process that took the first.
 */
export function patientSink(
  log: Logger,
  send: (report: Report) => Promise<void>,
  probe: () => Promise<void>,
  close: () => Promise<void>,
): Sink {
  const patience = new Patience(log);
  const sent = new LRUCache<string, Promise<void>>({ max: REMEMBERED_REPORTS });

  return {
    report(report) {
      const sending = sent.get(report.marker) ?? patience.run(() => send(report));
      sent.set(report.marker, sending);
      return sending;
    },

    probe,
    trouble: () => patience.cause,

    close() {
      patience.close();
      return close();
    },
  };
}
