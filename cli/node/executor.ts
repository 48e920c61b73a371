/** The executor role: runs the builds that the pool grants to this node. */
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { executorQueue, POOL } from '../../actors/addresses.ts';
import { HEARTBEAT_INTERVAL_MS, type PoolMessage } from '../../actors/pool/messages.ts';
import type { Site } from '../../config/site/site.ts';
import { folderReader } from '../../web/api/log-files.ts';
import { createExecutor } from '../../workers/executor/executor.ts';
import type { NodeParts } from './parts.ts';

/** Its requests only start and signal builds, so they are brief. */
const CONCURRENCY = 32;

/** A node that has lost NATS cannot take its leave, and stops all the same. */
const FAREWELL_TIMEOUT_MS = 2000;

export function logFolderOf({ scheduler }: Site): string {
  return join(scheduler.stateDir, 'logs');
}

export function startExecutor(parts: NodeParts, siteUrl: string): void {
  const { site, self, log, lifetime, runtime, sources, transport } = parts;
  const queue = executorQueue(self.node);

  const executor = createExecutor({
    executor: self,
    sources,
    hostnames: new Map(site.connections.map(({ name, hostname }) => [name, hostname])),
    blobs: transport.blobs,
    workDir: join(site.scheduler.stateDir, 'builds'),
    logsDir: logFolderOf(site),
    wrapper: site.executor.executionWrapper,
    logUrl: (uuid, tenant) => `${siteUrl}/api/tenant/${encodeURIComponent(tenant)}/build/${uuid}/logs/`,
    log,
  });
  runtime.work(queue, CONCURRENCY, executor.worker);
  lifetime.onStop(transport.logs.serve(folderReader(logFolderOf(site), executor.isRunning)));
  if (site.executor.executionWrapper === 'nullwrap') {
    log.warn('Jobs run with no sandbox (execution_wrapper=nullwrap): they can do whatever this user can.');
  }

  // A post fails only when the node stops, and then there is nothing left to say.
  const tellPool = (message: PoolMessage): Promise<void> =>
    runtime.post(POOL, message, { from: queue }).catch(() => undefined);

  let lastBeat: Promise<void> | undefined;
  const beat = (): void => {
    const alive = { type: 'executor-alive', executor: self, slots: site.executor.maxBuilds } as const;
    lastBeat ??= tellPool(alive).finally(() => (lastBeat = undefined));
  };
  const heartbeat = setInterval(beat, HEARTBEAT_INTERVAL_MS);
  beat();

  lifetime.onStop(async () => {
    clearInterval(heartbeat);
    const farewell = Promise.resolve(lastBeat).then(() =>
      tellPool({ type: 'executor-gone', executor: self }),
    );
    const timeout = delay(FAREWELL_TIMEOUT_MS, undefined, { ref: false });

    await Promise.race([farewell, timeout]);
    // Its builds may wait to report their end until the runtime stops, which comes next.
    const closed = executor.close();
    await Promise.race([closed, delay(FAREWELL_TIMEOUT_MS, undefined, { ref: false })]);
    await runtime.stop();
    await closed;
  });
}
