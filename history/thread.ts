import { setTimeout as delay } from 'node:timers/promises';

import type { DatabaseAddress } from '../model/site/database.ts';
import { LazyThread } from '../threads/thread.ts';
import type { HistoryStore } from './store.ts';

const CLOSE_TIMEOUT_MS = 1000;

/** SQLite blocks its thread while it works, so the database has one of its own, and no lease waits for a query. */
export class StoreThread extends LazyThread<HistoryStore> {
  constructor(address: DatabaseAddress) {
    super({
      title: "The database's thread",
      entry: new URL('thread-main.ts', import.meta.url),
      workerData: address,
      resourceLimits: { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 1024 },
      closedError: () => new Error('The node is stopping.'),
    });
  }

  get store(): HistoryStore {
    return this.calls;
  }

  override close(): Promise<void> {
    const timeIsUp = () => delay(CLOSE_TIMEOUT_MS, undefined, { ref: false });
    return super.close((store) => Promise.race([store.close().catch(() => undefined), timeIsUp()]));
  }
}
