/** Puts a node together. */
import { availableParallelism } from 'node:os';
import type { Logger } from 'pino';
import { MERGER } from '../../actors/addresses.ts';
import type { Site } from '../../config/site/site.ts';
import { checkGit } from '../../git/command.ts';
import type { SiteView } from '../../model/status.ts';
import { systemPlatform } from '../../runtime/platform.ts';
import { Runtime } from '../../runtime/runtime.ts';
import { localUrl, startWeb } from '../../web/server.ts';
import { createMerger } from '../../workers/merger/merger.ts';
import { logFolderOf, startExecutor, wrapperOf } from './executor.ts';
import { readTenantNames, startFreezer } from './freezer.ts';
import { publicKeysOf } from './keys.ts';
import { Lifetime } from './lifetime.ts';
import { connectAsNode } from './nats.ts';
import type { NodeParts } from './parts.ts';
import { ROLES, type Role } from './roles.ts';
import { startScheduler } from './scheduler.ts';
import { NatsSiteView } from './site-view.ts';
import { createConnections } from './sources.ts';
import { claimStateDir } from './state-dir.ts';
import { webhookReceivers } from './webhooks.ts';

const MERGER_CONCURRENCY = 2 * availableParallelism();
/** More for each remote forge, so that the merges that wait for one that is down leave room for the others. */
const MERGES_PER_FORGE = 64;

export interface NodeOptions {
  readonly log: Logger;
  /** All by default. */
  readonly roles?: readonly Role[];
}

export interface RunningNode {
  readonly view: SiteView;
  /** Where this machine reaches its web port, if it has the web role. */
  readonly url: string | undefined;
  /** Resolves if the node cannot go on. It must still be stopped. */
  readonly failed: Promise<Error>;
  /** Starts no more builds, and resolves when those that it runs are done. */
  readonly drain: () => Promise<void>;
  stop(): Promise<void>;
}

/** Resolves once the node runs, which is before its tenants are loaded. If it rejects, nothing is left running. */
export async function startNode(site: Site, { log, roles = ROLES }: NodeOptions): Promise<RunningNode> {
  const lifetime = new Lifetime(log);

  try {
    const started = await startRoles(site, roles, lifetime, log);
    return { ...started, failed: lifetime.failed, stop: () => lifetime.stop() };
  } catch (error) {
    await lifetime.stop();
    throw error;
  }
}

async function startRoles(
  site: Site,
  roles: readonly Role[],
  lifetime: Lifetime,
  log: Logger,
): Promise<Pick<RunningNode, 'view' | 'url' | 'drain'>> {
  // Whatever is wrong with the site is said before anything is started.
  await checkGit();
  const wrapper = roles.includes('executor') ? wrapperOf(site) : undefined;
  const tenants = roles.includes('scheduler') ? await readTenantNames(site) : undefined;

  const parts = await startParts(site, lifetime, log);
  const { runtime, sources, transport, self } = parts;
  const { blobs } = transport;

  const view = new NatsSiteView(transport, tenants, self.incarnation);
  lifetime.onStop(() => view.close());

  const { connections } = site;
  const web = roles.includes('web')
    ? await startWeb({
        ...site.web,
        view,
        connections,
        webhooks: webhookReceivers(parts),
        logFolder: logFolderOf(site),
        executorLogs: transport.logs.read,
        publicKeys: publicKeysOf(parts),
        log,
      })
    : undefined;
  lifetime.onStop(() => web?.close());
  const siteUrl = site.web.root ?? web?.url ?? localUrl(site.web.listenAddress, site.web.port);

  const freezer = tenants && startFreezer({ site, sources, blobs });
  lifetime.onStop(() => freezer?.close());
  // Before the workers, which would otherwise fail the requests that they are in the middle of.
  lifetime.onStop(() => runtime.stop());

  if (tenants && freezer) await startScheduler(parts, { freezer: freezer.worker, tenants, siteUrl });
  if (roles.includes('merger')) {
    const concurrency = MERGER_CONCURRENCY + MERGES_PER_FORGE * parts.remote.size;
    runtime.work(MERGER, concurrency, createMerger({ sources, blobs }));
  }
  const executor = wrapper && startExecutor(parts, wrapper, siteUrl);
  return { view, url: web?.url, drain: async () => executor?.drain() };
}

async function startParts(site: Site, lifetime: Lifetime, log: Logger): Promise<NodeParts> {
  const connections = await createConnections(site, log);
  const { sources, sinks, remote } = connections;

  const stateDir = claimStateDir(site.scheduler.stateDir);
  lifetime.onStop(() => stateDir.release());
  lifetime.onStop(() => Promise.all([...sources.values(), ...sinks.values()].map((each) => each.close())));

  const transport = await connectAsNode(site, lifetime, log);
  const self = { node: stateDir.node, incarnation: systemPlatform.randomId() };
  const runtime = new Runtime({ self, transport, log });

  // A request that is waiting out a forge would keep the node from stopping.
  runtime.stopping.addEventListener('abort', () => {
    for (const each of remote.values()) each.close().catch(() => undefined);
  });
  return { site, self, log, lifetime, transport, runtime, ...connections };
}
