/** A node's build history. It indexes the stream in SQL, prunes that index, and answers queries. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';

import type { HistoryReader } from '../model/builds/history.ts';
import { messageOf, UserError } from '../model/faults/errors.ts';
import type { DatabaseSettings } from '../model/site/database.ts';
import { keepIndexing, type RecordStream } from './indexer.ts';
import type { HistoryStore } from './store.ts';
import { StoreThread } from './thread.ts';

const DAY_MS = 24 * 3_600_000;
const PRUNE_INTERVAL_MS = 3_600_000;
const MAX_WAITING_QUERIES = 200;

export interface History extends HistoryReader {
  close(): Promise<void>;
}

export function startHistory(settings: DatabaseSettings, stream: RecordStream, log: Logger): History {
  const { address, keepDays } = settings;
  const thread = new StoreThread(address);
  const stopping = new AbortController();
  const { signal } = stopping;
  let waiting = 0;

  async function runQuery<Answer>(query: (store: HistoryStore) => Promise<Answer>): Promise<Answer> {
    if (waiting >= MAX_WAITING_QUERIES) throw new UserError('The database is busy. Try again shortly.');

    waiting++;
    try {
      return await query(thread.store);
    } catch (error) {
      // The cause may name the database's host and user, so only the log gets it.
      log.warn({ reason: messageOf(error) }, 'A query of history failed.');
      throw new UserError("The database does not answer. Gating goes on, and the node's log has the cause.");
    } finally {
      waiting--;
    }
  }

  async function pruneAndAnalyze(): Promise<void> {
    while (keepDays > 0 && (await thread.store.pruneSome(Date.now() - keepDays * DAY_MS)));
    await thread.store.analyze();
  }

  async function keepPruning(): Promise<void> {
    while (!signal.aborted) {
      await pruneAndAnalyze().catch((error: unknown) => {
        if (!signal.aborted) log.warn({ reason: messageOf(error) }, 'History was not pruned.');
      });
      await delay(PRUNE_INTERVAL_MS, undefined, { signal }).catch(() => undefined);
    }
  }

  void keepIndexing({ stream, store: () => thread.store, log, signal });
  void keepPruning();

  return {
    builds: (filter) => runQuery((store) => store.builds(filter)),
    buildsets: (filter) => runQuery((store) => store.buildsets(filter)),

    close() {
      stopping.abort();
      return thread.close();
    },
  };
}
