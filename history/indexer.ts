/** Copies the history stream into the database. While the database is down, records wait in the stream. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';

import { messageOf } from '../model/faults/errors.ts';
import { RetryPolicy } from '../model/faults/retry-policy.ts';
import type { HistoryStore } from './store.ts';
import type { StreamEntry } from './write.ts';

/** Records are gathered for this long, so that one transaction stores many. */
const GATHER_MS = 250;
const MAX_BATCH = 500;

const RETRY_POLICY = new RetryPolicy();

export interface RecordStream {
  identity(): Promise<string>;
  follow(afterSequence: number, signal: AbortSignal): AsyncIterable<StreamEntry>;
}

export interface Indexing {
  readonly stream: RecordStream;
  readonly store: () => HistoryStore;
  readonly log: Logger;
  readonly signal: AbortSignal;
}

/** Indexes until the signal aborts, and retries after any failure. */
export async function keepIndexing(indexing: Indexing): Promise<void> {
  const { log, signal } = indexing;
  let lastError: string | undefined;
  let failures = 0;

  const onStored = (): void => {
    if (lastError !== undefined) log.info('History is being written again.');
    lastError = undefined;
    failures = 0;
  };
  const onError = async (error: unknown): Promise<void> => {
    if (signal.aborted) return;
    const reason = messageOf(error);
    if (lastError !== reason) log.warn({ reason }, 'History cannot be written, and waits in NATS.');
    lastError = reason;
    await delay(RETRY_POLICY.delayMs(++failures), undefined, { signal }).catch(() => undefined);
  };

  while (!signal.aborted) await index(indexing, onStored).catch(onError);
}

async function index({ stream, store, log, signal }: Indexing, onStored: () => void): Promise<void> {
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
      onStored();
    }
  } finally {
    signal.removeEventListener('abort', end);
    end();
  }
}

async function* batchesOf(entries: AsyncIterable<StreamEntry>): AsyncGenerator<StreamEntry[]> {
  const iterator = entries[Symbol.asyncIterator]();
  const take = (): Promise<IteratorResult<StreamEntry>> => {
    const taken = iterator.next();
    // The read may fail while a batch is being stored. It is awaited later, so this is no unhandled rejection.
    taken.catch(() => undefined);
    return taken;
  };

  for (let next = take(); !(await next).done;) {
    const batch: StreamEntry[] = [];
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
