import { AckPolicy, nanos, type Consumer, type JsMsg } from 'nats';

import { cellOf } from '../runtime/address.ts';
import type { Envelope } from '../runtime/envelope.ts';
import { backoffMs } from '../runtime/platform.ts';
import type { HandleRequest, WorkQueues } from '../runtime/transport.ts';
import { LostBlob } from './blobs/blobs.ts';
import { keepListening } from './client/listen.ts';
import { pull } from './client/reader.ts';
import { API_ERRORS, isApiError, STREAMS, type Nats } from './client/streams.ts';
import { isExecutorQueue, subjects, token } from './client/subjects.ts';
import { NewerFormat, outlineIn, SHARED_FORMAT, Unreadable, type Payloads } from './codec.ts';

/** A request goes to another worker when its worker has sent no heartbeat for this long. */
const REDELIVER_AFTER_MS = 3000;
const HEARTBEAT_INTERVAL_MS = 750;

/** A request that was delivered this often with no answer may be what kills its workers, so it counts as failed. */
const MAX_DELIVERIES = 10;

const MAX_OUTLINED_TEXT = 200;

/** The consumer of a queue that nobody works on, such as that of a removed executor, is deleted after this long. */
const UNUSED_FOR_MS = 60 * 60_000;

export function natsWorkQueues(nats: Nats, payloads: Payloads): WorkQueues {
  async function perform(message: JsMsg, handle: HandleRequest): Promise<void> {
    const ifConnected = (send: () => void): void => {
      if (!nats.connection.isClosed()) send();
    };
    const heartbeat = setInterval(() => ifConnected(() => message.working()), HEARTBEAT_INTERVAL_MS);

    try {
      await deliver(message, handle);
      ifConnected(() => message.ack());
    } catch (error) {
      if (error instanceof NewerFormat) nats.fail(error);
      ifConnected(() => message.nak(backoffMs(message.info.deliveryCount)));
    } finally {
      clearInterval(heartbeat);
    }
  }

  async function deliver({ data, info }: JsMsg, handle: HandleRequest): Promise<void> {
    let request: Envelope;
    try {
      const { format, value } = await payloads.decode<Envelope>(data);
      request = nats.migrations.envelope(value, format);
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      return setAside(data, error, handle);
    }

    if (info.deliveryCount <= MAX_DELIVERIES) return handle(request);
    const reason = `No worker has finished it in ${MAX_DELIVERIES} deliveries.`;
    return handle(request, { kind: 'unclear', reason });
  }

  /** Drops a request that cannot be read. Its sender gets a failure, if the outline says who that is. */
  async function setAside(data: Uint8Array, error: Unreadable, handle: HandleRequest): Promise<void> {
    const { failure } = error;
    const outline = error instanceof LostBlob ? (outlineIn(data) as Envelope | undefined) : undefined;

    nats.log.error({ reason: failure.reason }, 'A request cannot be read, and is set aside.');
    const cell = outline && cellOf(outline.from);
    nats.faults.record({ what: 'A request to a worker', why: failure.reason, state: 'set-aside', cell });
    if (outline) await handle(outline, failure);
  }

  return {
    async publish(request) {
      const data = await payloads.encode(request, SHARED_FORMAT, () => outlineOf(request));
      await nats.client.publish(subjects.work(request.to), data);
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

/** Keeps only the short fields of a request's message, by which its actor knows what a failure is about. */
function outlineOf(request: Envelope): Envelope {
  const isShort = ([, value]: [string, unknown]): boolean =>
    typeof value === 'number' || (typeof value === 'string' && value.length <= MAX_OUTLINED_TEXT);
  const fields = Object.fromEntries(Object.entries(request.message).filter(isShort));
  return { ...request, message: { ...fields, type: request.message.type } };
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

    // The queue has no consumer, so its messages are counted in the stream.
    const subject = subjects.work(queue);
    const { state } = await manager.streams.info(STREAMS.work, { subjects_filter: subject });
    return { queued: state.subjects?.[subject] ?? 0, running: 0 };
  }
}

/**
 * Makes the requests that were under way available again at once, instead of after their timeout. Call this only for a
 * server that no other node uses.
 */
export async function reclaimRequests({ manager }: Nats): Promise<void> {
  for (const stream of [STREAMS.work, STREAMS.executors]) {
    for await (const { name } of manager.consumers.list(stream)) await manager.consumers.delete(stream, name);
  }
}
