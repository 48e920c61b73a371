import type { Logger } from 'pino';

import type { WorkFailed } from './actor.ts';
import { cellOf, type Message } from './address.ts';
import type { Courier } from './courier.ts';
import type { Envelope, Letter } from './envelope.ts';
import type { Worker } from './worker.ts';

export interface WorkServices {
  readonly node: string;
  readonly courier: Courier;
  readonly log: Logger;
  readonly signal: AbortSignal;
}

/** Runs one request through a worker and stores the answer. If this rejects, the request must come again. */
export async function performRequest<Request extends Message>(
  worker: Worker<Request>,
  request: Envelope,
  { node, courier, log: nodeLog, signal }: WorkServices,
): Promise<void> {
  const { event, from: requester, to: queue } = request;
  const log = nodeLog.child({ event, worker: queue });

  const reply = (kind: Letter['kind'], id: string, message: Message): Promise<void> => {
    const envelope = { id, cause: request.id, event, from: queue, to: requester, message, workerNode: node };
    return courier.toCell(cellOf(requester), { kind, envelope }, signal);
  };

  let answer: Message | WorkFailed | undefined;
  try {
    answer = await worker(request.message as Request, {
      log,
      signal,
      notify: (id, message) => reply('unique', id, message),
    });
  } catch (error) {
    // Work that was cut short by a stop has not failed.
    signal.throwIfAborted();

    const reason = error instanceof Error ? error.message : String(error);
    log.error({ request: request.message.type, reason }, 'A request failed.');
    answer = { type: 'work-failed', request: request.message, reason };
  }

  if (answer) await reply('answer', `${request.id}-answer`, answer);
}
