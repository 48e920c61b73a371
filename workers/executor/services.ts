import type { Logger } from 'pino';

import type { JobSettings } from '../../config/site/jobs.ts';
import type { Keystore } from '../../keys/keystore.ts';
import type { LogReader } from '../../model/builds/logs.ts';
import type { ExecutorId } from '../../model/work/executor.ts';
import type { Blobs } from '../../runtime/worker.ts';
import type { AnsibleFinder } from './ansible/install.ts';
import type { CacheStore } from './cache/store.ts';
import type { ExecutorLease } from './lease.ts';
import type { Limits } from './limits.ts';
import type { KeptLogs } from './logs/kept-logs.ts';
import type { Wrapper } from './sandbox/wrapper.ts';
import type { Repositories } from './workspace/refs.ts';

export interface ExecutorOptions extends Repositories {
  readonly executor: ExecutorId;
  readonly blobs: Blobs;
  /** The folder for workspaces. No other executor may use it at the same time. */
  readonly workDir: string;
  readonly logsDir: string;
  /** The folder for the entries of caches, which no job may see. Without one, nothing is cached. */
  readonly cacheDir?: string;
  readonly wrapper: Wrapper;
  readonly settings: JobSettings;
  readonly keystore: Keystore;
  /** Returns the URL at which people read a build's logs. */
  readonly logUrl: (uuid: string, tenant: string) => string;
  /** Reads the logs of any executor's builds, among which their outputs are. */
  readonly readLogs?: LogReader;
  /** Receives the faults of housekeeping, which belong to no request. */
  readonly log?: Logger;
  readonly limits?: Partial<Limits>;
  /** The lease is present in a cluster. A build that holds a semaphore is stopped when it expires. */
  readonly lease?: ExecutorLease;
}

/** All the attempts of an executor share these services. */
export interface ExecutorServices extends ExecutorOptions {
  readonly limits: Limits;
  readonly runName: string;
  readonly keptLogs: KeptLogs;
  readonly cacheStore: CacheStore | undefined;
  readonly ansible: AnsibleFinder;
  /** The executor is stopping. Unlike a cancel, this also ends the steps that clean up. */
  readonly stopping: AbortSignal;
}
