import { AckPolicy, nanos, type Consumer, type JsMsg } from 'nats';

import type { Envelope } from '../runtime/envelope.ts';
import type { WorkQueues } from '../runtime/transport.ts';
import { keepListening } from './background.ts';
import { Unreadable, type Payloads } from './codec.ts';
import { pull } from './reader.ts';
import { API_ERRORS, isApiError, STREAMS, type Nats } from './streams.ts';
import { isExecutorQueue, subjects, token } from './subjects.ts';

/** A request goes to another worker when its own has given no sign of life for this long. */
const REDELIVER_AFTER_MS = 3000;
const SIGN_OF_LIFE_INTERVAL_MS = 750;
const RETRY_DELAY_MS = 100;

/** The consumer of a queue that nobody works on, such as that of an executor which is no more, goes after this long. */
const UNUSED_FOR_MS = 60 * 60_000;

type Handle = (request: Envelope) => Promise<void>;

export function natsWorkQueues(nats: Nats, payloads: Payloads): WorkQueues {
  async function perform(message: JsMsg, handle: Handle): Promise<void> {
    const tell = (news: () => void): void => {
      if (!nats.connection.isClosed()) news();
    };
    const signOfLife = setInterval(() => tell(() => message.working()), SIGN_OF_LIFE_INTERVAL_MS);

    try {
      await handle(await payloads.decode(message.data));
      tell(() => message.ack());
    } catch (error) {
      tell(() => (error instanceof Unreadable ? message.term() : message.nak(RETRY_DELAY_MS)));
    } finally {
      clearInterval(signOfLife);
    }
  }

  return {
    async publish(request) {
      await nats.client.publish(subjects.work(request.to), await payloads.encode(request));
    },

    consume(queue, concurrency, handle) {
      const underWay = new Set<Promise<void>>();

      return keepListening(nats, `the work queue ${queue}`, async (signal) => {
        const consumer = await joinQueue(nats, queue);

        // Only as many are pulled as can start at once. The rest wait in the stream, for any node.
        while (!signal.aborted) {
          if (underWay.size >= concurrency) await Promise.race(underWay);

          for await (const message of pull(consumer, concurrency - underWay.size, signal)) {
            const performed = perform(message, handle).finally(() => underWay.delete(performed));
            underWay.add(performed);
          }
        }
      });
    },
  };
}

async function joinQueue({ client, manager }: Nats, queue: string): Promise<Consumer> {
  const info = await manager.consumers.add(isExecutorQueue(queue) ? STREAMS.executors : STREAMS.work, {
    durable_name: token(queue),
    filter_subject: subjects.work(queue),
    ack_policy: AckPolicy.Explicit,
    ack_wait: nanos(REDELIVER_AFTER_MS),
    max_ack_pending: -1,
    inactive_threshold: nanos(UNUSED_FOR_MS),
  });
  return client.consumers.getPullConsumerFor(info);
}

export interface QueueDepth {
  readonly queued: number;
  readonly running: number;
}

export async function depthOf({ manager }: Nats, queue: string): Promise<QueueDepth> {
  try {
    const info = await manager.consumers.info(STREAMS.work, token(queue));
    return { queued: info.num_pending, running: info.num_ack_pending };
  } catch (error) {
    if (!isApiError(error, API_ERRORS.noConsumer)) throw error;

    // Nobody works on it.
    const subject = subjects.work(queue);
    const { state } = await manager.streams.info(STREAMS.work, { subjects_filter: subject });
    return { queued: state.subjects?.[subject] ?? 0, running: 0 };
  }
}

/**
 * Makes the requests that were under way available again at once, instead of after their timeout.
 * Only for a server that no other node uses.
 */
export async function reclaimRequests({ manager }: Nats): Promise<void> {
  for (const stream of [STREAMS.work, STREAMS.executors]) {
    for await (const { name } of manager.consumers.list(stream)) await manager.consumers.delete(stream, name);
  }
}
