import { setMaxListeners } from 'node:events';
import { accessSync, constants, mkdirSync, realpathSync } from 'node:fs';

import { LRUCache } from 'lru-cache';

import { codeOf, messageOf, UserError } from '../../model/faults/errors.ts';
import type { ExecutorRequest, RunAttempt, RunAttemptAnswer } from '../../model/work/executor.ts';
import type { WorkContext, Worker } from '../../runtime/worker.ts';
import { AnsibleFinder } from './ansible/install.ts';
import { RunningAttempt } from './attempt.ts';
import { openCacheStore } from './cache/store.ts';
import { DEFAULT_LIMITS } from './limits.ts';
import { KeptLogs } from './logs/kept-logs.ts';
import type { AttemptStage } from './progress.ts';
import { removeAbandonedGroups } from './resources/removal.ts';
import { clearLeftovers, newRunName, removeRun } from './run-folders.ts';
import type { ExecutorOptions, ExecutorServices } from './services.ts';

/** This many attempts are remembered after their end, or after a cancel that overtook their grant. */
const MAX_REMEMBERED = 20_000;

/** An attempt's id must be safe as a name, since it becomes part of paths and of a ref. */
const ATTEMPT_ID = /^\w[\w-]{0,99}$/;

export interface Executor {
  readonly worker: Worker<ExecutorRequest>;
  readonly isRunning: (attempt: string) => boolean;
  /** Returns the stage of each running attempt. */
  stages(): AttemptStage[];
  /** Resolves when no attempt is running. */
  idle(): Promise<void>;
  /** Aborts every attempt, and resolves when no process or workspace is left. The executor then refuses grants. */
  close(): Promise<void>;
}

/** Runs jobs from this machine. Throws a `UserError` if it cannot do so as configured. */
export function createExecutor(options: ExecutorOptions): Executor {
  const running = new Map<string, { attempt: RunningAttempt; done: Promise<void> }>();
  const past = new LRUCache<string, 'cancelled' | 'ended'>({ max: MAX_REMEMBERED });
  const stop = new AbortController();
  // Any number of attempts may be listening.
  setMaxListeners(0, stop.signal);
  const onFault = (error: unknown) =>
    options.log?.warn({ reason: messageOf(error) }, 'Old builds are left behind.');

  const limits = { ...DEFAULT_LIMITS, ...options.settings.limits, ...options.limits };
  const workDir = writableFolder(options.workDir, 'workspaces');
  const logsDir = writableFolder(options.logsDir, 'logs');
  const keptLogs = new KeptLogs(logsDir, limits, (uuid) => running.has(uuid), onFault);
  const runName = newRunName();
  const services: ExecutorServices = {
    ...options,
    workDir,
    runName,
    logsDir,
    keptLogs,
    cacheStore: openCacheStore(options.cacheDir, limits, options.log),
    limits,
    ansible: new AnsibleFinder(options.settings.ansibleRoot),
    stopping: stop.signal,
  };
  const cleared = clearLeftovers(workDir, runName, options.settings.containers)
    .finally(removeAbandonedGroups)
    .catch(onFault);

  function grant(request: RunAttempt, context: WorkContext): RunAttemptAnswer {
    const { attempt: id, executor } = request;
    if (!ATTEMPT_ID.test(id)) throw new Error(`${JSON.stringify(id)} cannot be the id of an attempt.`);

    if (!running.has(id) && past.get(id) !== 'ended') {
      const isMine =
        executor.node === options.executor.node && executor.incarnation === options.executor.incarnation;
      // A refusal tells the pool that all this executor's builds have ended, so none is given while some still stop.
      if (!isMine || (stop.signal.aborted && running.size === 0))
        return { type: 'attempt-refused', attempt: id };
      start(new RunningAttempt(request, context, services), id);
    }
    return { type: 'attempt-started', attempt: id, logUrl: options.logUrl(id, request.context.tenant) };
  }

  function start(attempt: RunningAttempt, id: string): void {
    if (past.get(id) === 'cancelled' || stop.signal.aborted) attempt.cancel();

    // The attempt starts a turn later, so that the answer to the grant leaves before any news of the attempt.
    const done = new Promise(setImmediate)
      .then(() => attempt.run())
      .finally(() => {
        past.set(id, 'ended');
        running.delete(id);
      });
    running.set(id, { attempt, done });
  }

  function handle(
    request: ExecutorRequest,
    context: WorkContext,
  ): RunAttemptAnswer | Promise<undefined> | undefined {
    if (request.type === 'run-attempt') return grant(request, context);
    if (request.type === 'settle-caches') return services.cacheStore?.settle(request);

    const attempt = running.get(request.attempt)?.attempt;
    if (request.type === 'resume-attempt') attempt?.resume();
    else if (request.type === 'start-step') attempt?.channel.onStepGranted(request.step);
    else if (attempt) attempt.cancel();
    else if (!past.has(request.attempt)) past.set(request.attempt, 'cancelled');
    return undefined;
  }

  async function idle(): Promise<void> {
    while (running.size > 0) await Promise.all([...running.values()].map(({ done }) => done));
  }

  return {
    idle,
    worker: (request, context) => new Promise((resolve) => resolve(handle(request, context))),
    isRunning: (attempt) => running.has(attempt),
    stages: () => [...running.values()].map(({ attempt }) => attempt.progress.stage),

    async close() {
      stop.abort();
      for (const { attempt } of running.values()) attempt.cancel();

      await Promise.all([cleared, services.cacheStore?.loaded, idle()]);
      await Promise.all([keptLogs.close(), removeRun(workDir, runName).catch(onFault)]);
    },
  };
}

function writableFolder(path: string, purpose: string): string {
  try {
    mkdirSync(path, { recursive: true });
    accessSync(path, constants.W_OK | constants.X_OK);
    return realpathSync(path);
  } catch (error) {
    throw new UserError(
      `The executor cannot keep its ${purpose} in ${path} (${codeOf(error) ?? messageOf(error)}). ` +
        'Make it a folder that this user can write to, or choose another state_dir.',
    );
  }
}
