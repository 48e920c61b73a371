/** A process that runs one job, for a test to kill. */
import { join } from 'node:path';
import { pino } from 'pino';

import { createLocalSource } from '../../drivers/local/source.ts';
import { executorDefaults } from './defaults.ts';
import { createExecutor } from '../../workers/executor/executor.ts';

const { folder, job, context } = JSON.parse(process.argv[2]);
const log = pino({ level: 'silent' });
const executor = { node: 'node-1', incarnation: 'doomed' };

const { worker } = createExecutor({
  executor,
  sources: new Map([['local', createLocalSource({ name: 'local', root: join(folder, 'repos'), log })]]),
  blobs: { get: async () => job, put: async () => 'job' },
  workDir: join(folder, 'work'),
  logsDir: join(folder, 'logs'),
  ...executorDefaults(),
  logUrl: (uuid) => uuid,
});

await worker(
  { type: 'run-attempt', attempt: 'killed', executor, number: 1, voting: true, definition: 'job', context },
  { log, signal: new AbortController().signal, notify: async () => undefined, observe: () => undefined },
);
