import type { Logger } from 'pino';

import { failureOf } from '../model/faults/failure.ts';
import type { WorkFailed } from './actor.ts';
import { cellOf, kindOf, type Message } from './address.ts';
import type { Envelope, ExternalMessage } from './envelope.ts';
import { stopwatch, type Observe, type WorkDone } from './observer.ts';
import type { Publisher } from './publisher.ts';
import type { Worker } from './worker.ts';

export interface WorkServices {
  readonly node: string;
  readonly publisher: Publisher;
  readonly log: Logger;
  readonly observe: Observe;
  readonly signal: AbortSignal;
}

/** Runs one request through a worker and stores the answer. If this rejects, the request must be delivered again. */
export async function performRequest<Request extends Message>(
  worker: Worker<Request>,
  request: Envelope,
  { node, publisher, log: nodeLog, observe, signal }: WorkServices,
): Promise<void> {
  const { event, from: requester, to: queue } = request;
  const log = nodeLog.child({ event, worker: queue });

  const reply = (kind: ExternalMessage['kind'], id: string, message: Message): Promise<void> => {
    const envelope = { id, cause: request.id, event, from: queue, to: requester, message, workerNode: node };
    return publisher.toCell(cellOf(requester), { kind, envelope }, signal);
  };

  const origin = { cell: cellOf(requester), event };
  const elapsedMs = stopwatch();

  let answer: Message | WorkFailed | undefined;
  try {
    answer = await worker(request.message as Request, {
      log,
      signal,
      notify: (id, message) => reply('unique', id, message),
      observe: (fact) => observe(fact, origin),
    });
  } catch (error) {
    // Work that was cut short by a stop has not failed.
    signal.throwIfAborted();

    const failure = failureOf(error);
    const { kind, reason } = failure;
    const level = kind === 'passing' ? 'warn' : 'error';
    log[level]({ request: request.message.type, reason }, 'A request failed.');
    answer = { type: 'work-failed', request: request.message, reason, failure };
  }

  const done: WorkDone = {
    type: 'work-done',
    requester,
    worker: kindOf(queue),
    request: request.message.type,
    outcome: answer?.type === 'work-failed' ? 'failed' : 'done',
    durationMs: elapsedMs(),
  };
  observe(done, origin);

  if (answer) await reply('answer', `${request.id}-answer`, answer);
}
