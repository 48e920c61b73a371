/** The executor role: runs the builds that the pool grants to this node. */
import { join } from 'node:path';
import { executorQueue, POOL } from '../../actors/addresses.ts';
import { HEARTBEAT_INTERVAL_MS, type PoolMessage } from '../../actors/pool/messages.ts';
import type { Site } from '../../config/site/site.ts';
import { within } from '../../runtime/within.ts';
import { folderReader } from '../../web/api/logs/folder-reader.ts';
import { engineNameOf } from '../../workers/executor/containers/engine.ts';
import { createExecutor, type Executor } from '../../workers/executor/executor.ts';
import { ExecutorLease } from '../../workers/executor/lease.ts';
import { readResources, refusalFor } from '../../workers/executor/overload.ts';
import { offerOf } from '../../workers/executor/resources/capacity.ts';
import { openWrapper, type Wrapper } from '../../workers/executor/sandbox/wrapper.ts';
import { hostnamesOf } from '../connections.ts';
import { keystoreOf } from '../keys.ts';
import type { NodeParts } from '../parts.ts';

/** An executor's requests only start and signal builds, so they are brief. */
const CONCURRENCY = 32;

/** A node that has lost NATS cannot tell the pool that it is leaving, and must stop all the same. */
const LEAVE_TIMEOUT_MS = 2000;

/** Builds get this long to end their processes, here and on their nodes. */
const CLOSE_TIMEOUT_MS = 10_000;

/** The pool gives up on an executor no sooner than four heartbeats after its last. */
const LEASE_MS = 3 * HEARTBEAT_INTERVAL_MS;

export interface RunningExecutor extends Pick<Executor, 'stages'> {
  /** Takes no more builds, and resolves when the running ones have ended. */
  drain(): Promise<void>;
}

export function logFolderOf({ scheduler }: Site): string {
  return join(scheduler.stateDir, 'logs');
}

export function wrapperOf(site: Site): Wrapper {
  const { path, scheduler, jobs, connections, executor } = site;
  const named = connections
    .flatMap(({ settings }) => Object.values(settings))
    .filter((value) => value.startsWith('/'));
  const { tlsKey = [], credentials = [], blobFolders = [] } = site.nats;
  const ofNats = [tlsKey, credentials, blobFolders].flat();
  const { address } = site.database;
  const signingKeys = site.authenticators.flatMap(({ key }) =>
    key.driver === 'RS256' ? (key.privateKey ?? []) : [],
  );
  const history = address.kind === 'sqlite' ? [address.path, `${address.path}-wal`] : [];
  const ofSite = [path, scheduler.stateDir, scheduler.tenantConfig.path, jobs.privateKeyFile];
  return openWrapper(executor.executionWrapper, [...ofSite, ...named, ...ofNats, ...signingKeys, ...history]);
}

export function startExecutor(parts: NodeParts, wrapper: Wrapper, siteUrl: string): RunningExecutor {
  const { site, self, log, lifetime, runtime, sources, transport } = parts;

  // A node that has the only server cannot be cut off from the pool.
  const lease = site.nats.servers.length > 0 ? new ExecutorLease() : undefined;

  const readOwnLogs = folderReader(logFolderOf(site), (build) => executor.isRunning(build));

  const executor: Executor = createExecutor({
    lease,
    executor: self,
    sources,
    wrapper,
    log,
    hostnames: hostnamesOf(site),
    blobs: parts.store.blobs,
    keystore: keystoreOf(parts),
    settings: site.jobs,
    workDir: join(site.scheduler.stateDir, 'builds'),
    cacheDir: join(site.scheduler.stateDir, 'cache'),
    logsDir: logFolderOf(site),
    readLogs: async (query) => (await readOwnLogs(query)) ?? transport.logs.read(query),
    logUrl: (uuid, tenant) => `${siteUrl}/api/tenant/${encodeURIComponent(tenant)}/build/${uuid}/logs/`,
  });
  runtime.work(executorQueue(self.node), CONCURRENCY, executor.worker);
  lifetime.onStop(transport.logs.serve(readOwnLogs));

  const { credentials, tlsCert, servers } = site.nats;
  if (!wrapper.isSandbox) {
    log.warn('Jobs run with no sandbox (execution_wrapper=nullwrap): they can do whatever this user can.');
  } else if (!credentials && !tlsCert && servers.some((server) => !server.includes('@'))) {
    log.warn('Jobs share the network, so they can use a NATS server that needs no credential. Give it one.');
  }
  return joinPool(parts, executor, lease);
}

function joinPool(
  { site, self, log, lifetime, runtime }: NodeParts,
  executor: Executor,
  lease: ExecutorLease | undefined,
): RunningExecutor {
  const { maxBuilds: slots, zone, allowsUnzoned, governors } = site.executor;
  const offer = {
    ...offerOf(site.jobs.resources),
    containers: engineNameOf(site.jobs.containers) !== undefined,
  };
  let isStopping = false;
  let refusal: string | undefined;
  let sent = Promise.resolve();
  let unsent = 0;

  // Messages are sent in order. A post fails only when the node stops, and then there is nothing left to say.
  const notifyPool = (message: PoolMessage): Promise<void> => {
    unsent++;
    const post = (): Promise<void> => {
      const sentAtMs = performance.now();
      return runtime.post(POOL, message, { from: executorQueue(self.node) }).then(
        () => lease?.extend(sentAtMs + LEASE_MS),
        () => undefined,
      );
    };
    return (sent = sent.then(post).finally(() => unsent--));
  };

  const sendHeartbeat = (): Promise<void> => {
    const now = isStopping ? 'stopping' : refusalFor(readResources(site.scheduler.stateDir), governors);
    if (now !== refusal && !isStopping)
      log.warn(now ? `The executor takes no builds: it is ${now}.` : 'The executor takes builds again.');
    refusal = now;
    return notifyPool({ type: 'executor-alive', executor: self, slots, zone, allowsUnzoned, refusal, offer });
  };
  // A heartbeat that took long to store is no longer fresh, so another follows at once.
  const isDue = (): boolean => (lease ? lease.leftMs < LEASE_MS - HEARTBEAT_INTERVAL_MS / 2 : true);
  const heartbeat = setInterval(
    () => unsent === 0 && isDue() && void sendHeartbeat(),
    lease ? 500 : HEARTBEAT_INTERVAL_MS,
  );
  void sendHeartbeat();

  const refuseMore = (): Promise<unknown> => {
    isStopping = true;
    return within(sendHeartbeat(), LEAVE_TIMEOUT_MS);
  };

  // The pool is told that the executor is gone only after its jobs have ended, or their semaphores would be given out
  // again.
  lifetime.onStop(async () => {
    clearInterval(heartbeat);
    await refuseMore();

    // Builds may be waiting to report their end until the runtime stops, which comes next.
    const closed = executor.close();
    await within(closed, CLOSE_TIMEOUT_MS);
    await within(notifyPool({ type: 'executor-gone', executor: self }), LEAVE_TIMEOUT_MS);
    await runtime.stop();
    await closed;
  });

  return { stages: () => executor.stages(), drain: () => refuseMore().then(() => executor.idle()) };
}
