import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';

import type { Report } from '../../model/work/source.ts';
import type { Sink } from '../source.ts';
import { ServerLink } from './requests/link.ts';

const REMEMBERED_REPORTS = 10_000;

export interface Sender {
  /** Sends one report. It throws `Unavailable` to be tried again later, and `UserError` to give the report up. */
  readonly send: (report: Report) => Promise<void>;
  /** For `sluice doctor`: rejects, with the remedy, if no report could be sent. It sends none. */
  readonly probe?: () => Promise<void>;
  /** Releases whatever would keep the process alive. */
  readonly close?: () => unknown;
}

/**
 * Wraps a function that sends a report as a sink. A sent report cannot be looked up again, so a repeated delivery is
 * recognized only by the process that handled the first.
 */
export function sinkOf(log: Logger, { send, probe, close }: Sender): Sink {
  const link = new ServerLink(log);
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
    outage: () => link.outage,

    async close() {
      link.close();
      await close?.();
    },
  };
}
