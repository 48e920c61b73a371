/** SQLite blocks its thread while it works, so the database has one of its own, and no lease waits for a query. */
import { setTimeout as delay } from 'node:timers/promises';
import { Worker as Thread } from 'node:worker_threads';
import { createBirpc } from 'birpc';

import type { DatabaseAddress } from '../model/site/database.ts';
import { messageOf } from '../model/faults/errors.ts';
import type { HistoryStore } from './store.ts';

const ENTRY = import.meta.url.endsWith('.ts') ? 'thread-main.unbuilt.js' : 'thread-main.js';
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 1024 };
const CLOSE_TIMEOUT_MS = 1000;

/** Starts when it is first needed, and again after it has died. */
export class StoreThread {
  readonly #address: DatabaseAddress;
  #running: { readonly thread: Thread; readonly store: HistoryStore } | undefined;
  #isClosed = false;

  constructor(address: DatabaseAddress) {
    this.#address = address;
  }

  get store(): HistoryStore {
    if (this.#isClosed) throw new Error('The node is stopping.');
    return (this.#running ??= this.#start()).store;
  }

  async close(): Promise<void> {
    const running = this.#running;
    this.#isClosed = true;
    await Promise.race([
      running?.store.close().catch(() => undefined),
      delay(CLOSE_TIMEOUT_MS, undefined, { ref: false }),
    ]);
    await running?.thread.terminate();
  }

  #start(): { thread: Thread; store: HistoryStore } {
    const options = { workerData: this.#address, resourceLimits: RESOURCE_LIMITS, execArgv: [] };
    const thread = new Thread(new URL(ENTRY, import.meta.url), options);
    const store = createBirpc<HistoryStore>(
      {},
      {
        post: (message) => thread.postMessage(message),
        on: (listener) => thread.on('message', listener),
        timeout: -1,
      },
    );

    let cause = 'it was stopped';
    thread.on('error', (error) => (cause = messageOf(error)));
    thread.on('exit', () => {
      this.#running = undefined;
      store.$close(new Error(`The database's thread ended: ${cause}`));
    });
    return { thread, store };
  }
}
