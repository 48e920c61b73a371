import { setTimeout as delay } from 'node:timers/promises';

import type { Sink, Source } from '../../drivers/source.ts';
import type { Change } from '../../model/change.ts';
import type { CiAnswer } from '../../model/work/ci.ts';
import type {
  LandAnswer,
  LookedUp,
  PollAnswer,
  ReadChangeAnswer,
  ReadTipAnswer,
  ReportAnswer,
  SourceRequest,
} from '../../model/work/source.ts';
import type { Worker } from '../../runtime/worker.ts';
import { createCiWorker } from './ci.ts';
import { Poller } from './poller.ts';

const POLL_WAIT_MS = 30_000;

/** A tenant routes nothing while it waits for a look-up. */
const LOOK_UP_TIMEOUT_MS = 10_000;

type SourceAnswer =
  PollAnswer | ReadChangeAnswer | LookedUp | ReadTipAnswer | LandAnswer | ReportAnswer | CiAnswer;

/** Serves the requests of one connection, which may run at the same time. */
export function createSourceWorker(source: Source, pollWaitMs: number = POLL_WAIT_MS): Worker<SourceRequest> {
  const poller = new Poller(source, pollWaitMs);
  const ciWorker = createCiWorker(source);

  return async (request, { signal, log }): Promise<SourceAnswer> => {
    switch (request.type) {
      case 'poll':
        return poller.poll(request, signal);

      case 'read-change':
        if (!source.readChange)
          throw new Error('This driver describes each change in its notices, and reads none.');
        return { type: 'change-read', change: await source.readChange(request.change), stamp: request.stamp };

      case 'look-up':
        return { type: 'looked-up', changes: await lookUp(source, request.targets), stamp: request.stamp };

      case 'read-tip': {
        const commit = await source.tip(request.branch.project, request.branch.branch);
        return { type: 'tip-read', ticket: request.ticket, ...(commit !== undefined && { commit }) };
      }

      case 'land':
        return { type: 'landed', item: request.item, landing: await source.land(request) };

      case 'report':
        await source.report(request);
        return { type: 'reported', item: request.item };

      case 'read-statuses':
      case 'push-branch':
      case 'delete-branches':
        return ciWorker(request, log);
    }
  };
}

export function createSinkWorker(sink: Sink): Worker<SourceRequest> {
  return async (request): Promise<ReportAnswer> => {
    if (request.type !== 'report') throw new Error('This connection holds no projects.');
    await sink.report(request);
    return { type: 'reported', item: request.item };
  };
}

async function lookUp(source: Source, targets: readonly string[]): Promise<readonly Change[]> {
  if (!source.lookUp) return [];

  const changes = await Promise.race([
    source.lookUp(targets),
    delay(LOOK_UP_TIMEOUT_MS, undefined, { ref: false }),
  ]);
  if (changes) return changes;
  throw new Error(`The forge has not answered in ${LOOK_UP_TIMEOUT_MS / 1000} seconds.`);
}
