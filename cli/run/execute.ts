/** Runs one attempt on an executor of its own, and shows its output as it comes. */
import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';

import type { TenantSettings } from '../../config/tenant/settings.ts';
import type { Source, Sources } from '../../drivers/source.ts';
import { Keystore } from '../../keys/keystore.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { AttemptOutcome, RunnableJob } from '../../model/job.ts';
import type { AttemptNews, RunAttempt } from '../../model/work/executor.ts';
import { createLogger } from '../../monitoring/log.ts';
import type { WorkContext } from '../../runtime/worker.ts';
import { folderReader } from '../../web/api/logs/folder-reader.ts';
import { createExecutor } from '../../workers/executor/executor.ts';
import { OUTPUT_FILE } from '../../workers/executor/logs/job-output.ts';
import type { Wrapper } from '../../workers/executor/sandbox/wrapper.ts';
import { blobsInMemory } from '../../workers/freezer/offline.ts';
import type { OfflineSite } from '../offline/site.ts';

const SELF = { node: 'localhost', incarnation: 'local' };
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const FOLLOW_INTERVAL_MS = 50;

const NO_KEYS = {
  read: () => Promise.resolve(undefined),
  write: () => Promise.resolve(false),
  list: () => Promise.resolve([]),
};

export interface LocalAttempt extends Pick<RunAttempt, 'attempt' | 'context' | 'nodeset' | 'inherited'> {
  readonly job: RunnableJob;
  readonly tenant: TenantSettings;
  readonly wrapper: Wrapper;
  /** The attempts of one command share this folder, so each finds the outputs of those before it. */
  readonly folder: string;
  readonly cacheDir: string | undefined;
}

export function logsIn(folder: string, attempt: string): string {
  return join(folder, 'logs', attempt);
}

export async function execute(offline: OfflineSite, local: LocalAttempt): Promise<AttemptOutcome> {
  const { job, tenant, wrapper, folder, cacheDir, ...rest } = local;
  const { attempt } = rest;
  const blobs = blobsInMemory();
  const password = randomBytes(16).toString('hex');
  const executor = createExecutor({
    executor: SELF,
    blobs,
    wrapper,
    settings: offline.site.jobs,
    sources: sourcesOf(offline, tenant),
    keystore: new Keystore(NO_KEYS, () => password),
    workDir: join(folder, 'builds'),
    logsDir: join(folder, 'logs'),
    cacheDir,
    readLogs: folderReader(join(folder, 'logs'), () => false),
    logUrl: () => '',
  });

  let end: (outcome: AttemptOutcome) => void = () => undefined;
  const ended = new Promise<AttemptOutcome>((resolve) => (end = resolve));
  const signal = (type: 'cancel-attempt' | 'resume-attempt') =>
    void executor.worker({ type, attempt }, context);

  const context: WorkContext = {
    log: createLogger({ level: 'fatal' }),
    signal: new AbortController().signal,
    observe: () => undefined,
    notify(_, message) {
      const news = message as AttemptNews;
      if (news.type === 'attempt-ended') end(news.outcome);
      // A paused job is resumed at once, because no other job depends on it here.
      if (news.type === 'attempt-paused') signal('resume-attempt');
      return Promise.resolve();
    },
  };

  const cancel = () => signal('cancel-attempt');
  for (const name of SIGNALS) process.on(name, cancel);
  const stopFollowing = follow(join(logsIn(folder, attempt), OUTPUT_FILE));

  try {
    const definition = await blobs.put(job);
    await executor.worker(
      { type: 'run-attempt', executor: SELF, number: 1, voting: true, definition, ...rest },
      context,
    );

    const outcome = await ended;
    if (outcome.pendingCaches)
      await executor.worker(
        { type: 'settle-caches', attempt, hasLanded: outcome.result === 'SUCCESS' },
        context,
      );
    return outcome;
  } finally {
    await executor.close();
    stopFollowing();
    for (const name of SIGNALS) process.off(name, cancel);
  }
}

/** An executor only reads repositories, so these sources refuse everything else. */
function sourcesOf({ mirror, site }: OfflineSite, { projects }: TenantSettings): Sources {
  function sourceOf(connection: string): Source {
    const find = (name: string) => {
      const project = projects.find((one) => one.connection === connection && one.project === name);
      if (!project) throw new UserError(`The tenant has no project ${name}.`);
      return project;
    };
    const refuse = () => Promise.reject(new Error('A local run reaches no forge.'));

    return {
      branches: (project) => mirror.branches(find(project)),
      tip: async (project, branch) => (await mirror.branches(find(project))).tips.get(branch),
      repository: (project) => mirror.repository(find(project)),
      poll: refuse,
      land: refuse,
      report: refuse,
      close: () => Promise.resolve(),
    };
  }
  return new Map(site.connections.map(({ name }) => [name, sourceOf(name)]));
}

/** Copies a file to the terminal as it grows. The returned function copies the rest, and stops. */
function follow(path: string): () => void {
  let file: number | undefined;

  function copy(): void {
    file ??= existsSync(path) ? openSync(path, 'r') : undefined;
    for (let count = 1; file !== undefined && count > 0;) {
      const bytes = Buffer.alloc(65_536);
      count = readSync(file, bytes);
      process.stdout.write(bytes.subarray(0, count));
    }
  }

  const timer = setInterval(copy, FOLLOW_INTERVAL_MS);
  return () => {
    clearInterval(timer);
    copy();
    if (file !== undefined) closeSync(file);
  };
}
