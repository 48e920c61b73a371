/**
 * Reads a stream in order, and fails at the first sign of a lost message. The client library's ordered
 * consumer mends such faults itself, but waits half a minute to do so and can reject where nobody listens.
 */
import { setTimeout as delay } from 'node:timers/promises';
import { AckPolicy, DeliverPolicy, ErrorCode, nanos, NatsError, type Consumer, type JsMsg } from 'nats';

import type { Nats } from './streams.ts';

const BATCH_SIZE = 256;
const PULL_EXPIRY_MS = 5000;

/** A pull fails after two heartbeats are missed, as when the server that had its consumer has died. */
const HEARTBEAT_MS = 1000;

/** The server removes a reader that has been gone for this long. */
const ABANDONED_AFTER_MS = 30_000;

/** In a cluster, a reader may be confirmed before the other servers know where it listens. */
const REACHABLE_WITHIN_MS = 2000;
const UNREACHED_DELAY_MS = 10;

export interface StreamRange {
  readonly stream: string;
  readonly subject: string;
  readonly afterSequence?: number;
}

/** Yields what is stored and what comes later, until the signal aborts. */
export async function* follow(nats: Nats, range: StreamRange, signal: AbortSignal): AsyncGenerator<JsMsg> {
  const consumer = await createReader(nats, range);
  yield* consume(consumer, signal, () => false);
}

/** Yields what is stored now. */
export async function* readStored(nats: Nats, range: StreamRange): AsyncGenerator<JsMsg> {
  const consumer = await createReader(nats, range);
  yield* consume(consumer, new AbortController().signal, (pending) => pending === 0);
}

async function createReader({ client, manager }: Nats, range: StreamRange): Promise<Consumer> {
  const info = await manager.consumers.add(range.stream, {
    filter_subject: range.subject,
    deliver_policy: DeliverPolicy.StartSequence,
    opt_start_seq: (range.afterSequence ?? 0) + 1,
    ack_policy: AckPolicy.None,
    inactive_threshold: nanos(ABANDONED_AFTER_MS),
    mem_storage: true,
    num_replicas: 1,
  });
  return client.consumers.getPullConsumerFor(info);
}

async function* consume(
  consumer: Consumer,
  signal: AbortSignal,
  isDone: (pending: number) => boolean,
): AsyncGenerator<JsMsg> {
  const reachableAtMs = performance.now() + REACHABLE_WITHIN_MS;
  let received = 0;

  try {
    if (isDone((await consumer.info(true)).num_pending)) return;

    while (!signal.aborted) {
      const receivedBefore = received;
      for await (const message of pullOnceReached(consumer, reachableAtMs, signal)) {
        if (message.info.deliverySequence !== ++received) throw new Error('A message was lost on its way.');
        yield message;
        if (isDone(message.info.pending)) return;
      }
      if (received > receivedBefore || isAborted(signal)) continue;

      // If the last message was lost, no later one shows the gap, so ask the server.
      const { delivered, num_pending: pending } = await consumer.info();
      if (delivered.consumer_seq !== received) throw new Error('A message was lost on its way.');
      if (isDone(pending)) return;
    }
  } finally {
    consumer.delete().catch(() => undefined);
  }
}

async function* pullOnceReached(
  consumer: Consumer,
  reachableAtMs: number,
  signal: AbortSignal,
): AsyncGenerator<JsMsg> {
  for (;;) {
    try {
      yield* pull(consumer, BATCH_SIZE, signal);
      return;
    } catch (error) {
      const isUnreached = error instanceof NatsError && error.code === (ErrorCode.NoResponders as string);
      if (!isUnreached || performance.now() > reachableAtMs) throw error;
      await delay(UNREACHED_DELAY_MS);
    }
  }
}

/** Yields up to `count` messages as they come. It ends early after a quiet while, or when the signal aborts. */
export async function* pull(consumer: Consumer, count: number, signal: AbortSignal): AsyncGenerator<JsMsg> {
  const messages = await consumer.fetch({
    max_messages: count,
    expires: PULL_EXPIRY_MS,
    idle_heartbeat: HEARTBEAT_MS,
  });
  const stop = (): void => messages.stop();
  signal.addEventListener('abort', stop);

  try {
    if (!signal.aborted) yield* messages;
  } finally {
    signal.removeEventListener('abort', stop);
    stop();
  }
}

/**
 * This is a function because the compiler assumes that a property that was just tested is the same after an `await`.
 */
export function isAborted(signal: AbortSignal): boolean {
  return signal.aborted;
}
