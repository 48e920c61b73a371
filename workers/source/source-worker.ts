import type { Source } from '../../drivers/source.ts';
import type {
  LandAnswer,
  PollAnswer,
  ReadChangeAnswer,
  ReadTipAnswer,
  ReportAnswer,
  SourceRequest,
} from '../../model/work.ts';
import type { Worker } from '../../runtime/worker.ts';
import { Poller } from './poller.ts';

const POLL_WAIT_MS = 30_000;

type Answer = PollAnswer | ReadChangeAnswer | ReadTipAnswer | LandAnswer | ReportAnswer;

/** Serves one connection. Requests may run at the same time. */
export function createSourceWorker(source: Source, pollWaitMs: number = POLL_WAIT_MS): Worker<SourceRequest> {
  const poller = new Poller(source, pollWaitMs);

  return async (request, { signal }): Promise<Answer> => {
    switch (request.type) {
      case 'poll':
        return poller.poll(request, signal);

      case 'read-change':
        if (!source.readChange)
          throw new Error('This driver describes each change in its notices, and reads none.');
        return { type: 'change-read', change: await source.readChange(request.change), stamp: request.stamp };

      case 'read-tip': {
        const commit = await source.tip(request.branch.project, request.branch.branch);
        return { type: 'tip-read', ticket: request.ticket, ...(commit !== undefined && { commit }) };
      }

      case 'land':
        return { type: 'landed', item: request.item, landing: await source.land(request) };

      case 'report':
        await source.report(request);
        return { type: 'reported', item: request.item };
    }
  };
}
