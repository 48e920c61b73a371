import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';

import type { Report } from '../../model/work/source.ts';
import type { Sink } from '../source.ts';
import { Link } from './requests/link.ts';

const REMEMBERED_REPORTS = 10_000;

/**
 * Wraps a function that sends a report as a sink. A sent report cannot be looked up again, so a repeated delivery is
 * recognized only by the process that handled the first.
 */
export function sinkOf(
  log: Logger,
  send: (report: Report) => Promise<void>,
  probe: () => Promise<void>,
  close: () => Promise<void>,
): Sink {
  const link = new Link(log);
  const sent = new LRUCache<string, Promise<void>>({ max: REMEMBERED_REPORTS });

  return {
    report(report) {
      const sending =
        sent.get(report.marker) ??
        link
          .attempt({ name: 'report' }, () => send(report))
          .catch((error: unknown) => {
            sent.delete(report.marker);
            throw error;
          });
      sent.set(report.marker, sending);
      return sending;
    },

    probe,
    trouble: () => link.trouble,

    close() {
      link.close();
      return close();
    },
  };
}
