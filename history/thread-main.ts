/** What the database's thread runs. */
import { parentPort, workerData } from 'node:worker_threads';
import { createBirpc } from 'birpc';

import type { DatabaseAddress } from '../model/site/database.ts';
import { historyStore } from './store.ts';

createBirpc(historyStore(workerData as DatabaseAddress), {
  post: (message) => parentPort?.postMessage(message),
  on: (listener) => parentPort?.on('message', listener),
  timeout: -1,
});
