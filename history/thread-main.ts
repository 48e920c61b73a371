/** The entry of the database's thread. */
import { workerData } from 'node:worker_threads';

import type { DatabaseAddress } from '../model/site/database.ts';
import { serveParent } from '../threads/thread.ts';
import { historyStore } from './store.ts';

serveParent(historyStore(workerData as DatabaseAddress));
