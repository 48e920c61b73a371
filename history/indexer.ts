/** Keeps a database level with the stream of history. While the database is away, the stream waits. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';

import { messageOf } from '../model/faults/errors.ts';
import { RetryPolicy } from '../model/faults/retry-policy.ts';
import type { HistoryStore } from './store.ts';
import type { Entry } from './write.ts';

/** Records are gathered for so long, so that one transaction takes many. */
const GATHER_MS = 250;
const MAX_BATCH = 500;

const RETRY_POLICY = new RetryPolicy();

export interface RecordStream {
  identity(): Promise<string>;
  follow(afterSequence: number, signal: AbortSignal): AsyncIterable<Entry>;
}

export interface Indexing {
  readonly stream: RecordStream;
  readonly store: () => HistoryStore;
  readonly log: Logger;
}

/** Resolves when the signal aborts. */
export async function keepIndexing(indexing: Indexing, signal: AbortSignal): Promise<void> {
  let trouble: string | undefined;
  let failures = 0;

  const onLevel = (): void => {
    if (trouble !== undefined) indexing.log.info('History is being written again.');
    trouble = undefined;
    failures = 0;
  };
  const onFault = async (error: unknown): Promise<void> => {
    if (signal.aborted) return;
    if (trouble !== messageOf(error))
      indexing.log.warn({ reason: messageOf(error) }, 'History cannot be written, and waits in NATS.');
    trouble = messageOf(error);
    await delay(RETRY_POLICY.delayMs(++failures), undefined, { signal }).catch(() => undefined);
  };

  while (!signal.aborted) await index(indexing, signal, onLevel).catch(onFault);
}

async function index(
  { stream, store, log }: Indexing,
  signal: AbortSignal,
  onLevel: () => void,
): Promise<void> {
  const identity = await stream.identity();
  let position = await store().positionIn(identity);

  const ended = new AbortController();
  const end = (): void => ended.abort();
  signal.addEventListener('abort', end);

  try {
    if (signal.aborted) return;

    for await (const batch of batchesOf(stream.follow(position, ended.signal))) {
      const missed = (batch[0]?.sequence ?? 0) - position - 1;
      if (missed > 0 && position > 0)
        log.warn(`${missed} records of history expired before this node could store them.`);

      await store().append(identity, batch, position);
      position = batch.at(-1)?.sequence ?? position;
      onLevel();
    }
  } finally {
    signal.removeEventListener('abort', end);
    end();
  }
}

async function* batchesOf(entries: AsyncIterable<Entry>): AsyncGenerator<Entry[]> {
  const iterator = entries[Symbol.asyncIterator]();
  const take = (): Promise<IteratorResult<Entry>> => {
    const taken = iterator.next();
    // It may fail while a batch is being stored, and is awaited after that.
    taken.catch(() => undefined);
    return taken;
  };

  for (let next = take(); !(await next).done;) {
    const batch: Entry[] = [];
    const gathered = delay(GATHER_MS, undefined, { ref: false });

    while (batch.length < MAX_BATCH) {
      const taken = await Promise.race([next, gathered]);
      if (!taken || taken.done) break;
      batch.push(taken.value);
      next = take();
    }
    yield batch;
  }
}
