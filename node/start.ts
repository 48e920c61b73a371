/** Puts a node together. */
import { availableParallelism } from 'node:os';
import type { Logger } from 'pino';
import { freezerQueue, mergerQueue } from '../actors/addresses.ts';
import { isRetried } from '../actors/retry-rules.ts';
import { checkGit } from '../git/process/command.ts';
import { RetryPolicy } from '../model/faults/retry-policy.ts';
import type { SiteView } from '../model/status.ts';
import { Providers } from '../providers/worker.ts';
import { systemPlatform } from '../runtime/platform.ts';
import { Runtime } from '../runtime/runtime.ts';
import { localUrl } from '../web/listen.ts';
import { createMerger } from '../workers/merger/merger.ts';
import { withRecipes } from '../workers/merger/recipes.ts';
import { createConnections, hostnamesOf } from './connections.ts';
import { reconfigureAndLog } from './control/reconfigure.ts';
import { startFreezer } from './freezer.ts';
import { Lifetime, type Startup } from './lifetime.ts';
import { debugDumper } from './monitoring/debug-dumps.ts';
import { monitoredNode } from './monitoring/gauges.ts';
import { startMonitoring } from './monitoring/start.ts';
import type { NodeParts } from './parts.ts';
import { startExecutor, wrapperOf } from './roles/executor.ts';
import { ROLES, type Role } from './roles/names.ts';
import { startScheduler } from './roles/scheduler.ts';
import { startWebRole } from './roles/web.ts';
import { readTenantNames, type LoadedSite } from './site.ts';
import { claimStateDir } from './state-dir.ts';
import { joinCluster, type Membership } from './status/members.ts';
import { NatsSiteView } from './status/site-view.ts';
import { askRoster } from './status/views.ts';
import { recoverFromDamage } from './store/damage.ts';
import { connectAsNode, natsFolderOf, warnOfUnsyncedServers } from './store/nats.ts';
import { retryingStore } from './store/retrying.ts';

// Both limits hold for each tenant.
const FREEZER_CONCURRENCY = 16;
const MERGER_CONCURRENCY = 2 * availableParallelism();
/** Each remote forge adds this many slots, so that merges which wait for a forge that is down leave room for others. */
const MERGES_PER_FORGE = 64;

export interface LaunchedNode {
  /** A node that is only an executor has no view, since its credential lets it ask nothing. */
  readonly view: SiteView | undefined;
  /** The address at which this machine reaches the node's web port, if the node has the web role. */
  readonly url: string | undefined;
  /** Resolves if the node cannot go on. It must still be stopped. */
  readonly failed: Promise<Error>;
  /** Starts no more builds, and resolves when the running ones have ended. */
  readonly drain: () => Promise<void>;
  /** `reconfigure` and `diagnose` log their outcome, and never reject. */
  readonly reconfigure: () => Promise<void>;
  readonly diagnose: () => Promise<void>;
  stop(): Promise<void>;
}

/** Resolves once the node runs, which is before its tenants are loaded. If it rejects, nothing is left running. */
export async function launchNode(
  site: LoadedSite,
  { log, roles = defaultRoles(site) }: { log: Logger; roles?: readonly Role[] },
): Promise<LaunchedNode> {
  const lifetime = new Lifetime(log);

  try {
    // Whatever is wrong with the site is reported before anything is started.
    await checkGit();
    const wrapper = roles.includes('executor') ? wrapperOf(site) : undefined;
    const tenants = roles.includes('scheduler') ? await readTenantNames(site) : undefined;

    const parts = await startParts({ site, lifetime, log }, roles);
    const membership = joinCluster(parts, roles);
    const { view, url, siteUrl, backends } = isOnlyExecutor(roles)
      ? { view: undefined, url: undefined, backends: [], siteUrl: siteUrlOf(site) }
      : await startRoles(parts, roles, membership, tenants);

    const executor = wrapper && startExecutor(parts, wrapper, siteUrl);
    parts.monitor.watch(monitoredNode(parts, { roles, membership, view, executor, backends }));
    const { transport } = parts;
    const isReady = async () =>
      transport.isConnected() && !transport.faults.isStoreOut() && ((await view?.isReady()) ?? true);
    parts.setHealthChecks({ ...membership, isReady });
    const diagnose = debugDumper(parts);

    membership.setState('running');
    lifetime.onStop(() => membership.setState('stopping'));

    return {
      view,
      url,
      failed: lifetime.failed,
      async drain() {
        membership.setState('draining');
        await Promise.all([executor?.drain(), ...backends.map((backend) => backend.drain())]);
      },
      reconfigure: async () =>
        tenants
          ? reconfigureAndLog(parts)
          : log.warn('Only a scheduler reconfigures, and this node is none.'),
      diagnose,
      stop: () => lifetime.stop(),
    };
  } catch (error) {
    await lifetime.stop();
    throw error;
  }
}

/** A node takes every role, except that a v2 site has no job that an executor could run. */
export function defaultRoles({ scheduler }: LoadedSite): Role[] {
  return ROLES.filter((role) => role !== 'executor' || !scheduler.tenantConfig.v2);
}

function isOnlyExecutor(roles: readonly Role[]): boolean {
  return roles.every((role) => role === 'executor');
}

function siteUrlOf({ web }: LoadedSite, ownUrl?: string): string {
  return web.root ?? ownUrl ?? localUrl(web.listenAddress, web.port);
}

/** Starts every role but the executor. `tenants` is given if the node is a scheduler. */
async function startRoles(
  parts: NodeParts,
  roles: readonly Role[],
  { members }: Membership,
  tenants: readonly string[] | undefined,
) {
  const { site, runtime, sources, transport, self, lifetime } = parts;
  const { blobs } = parts.store;

  const running = await runningRoster(parts);
  const view = running
    ? new NatsSiteView(transport, members, running.tenants)
    : new NatsSiteView(transport, members, tenants, self.incarnation);
  lifetime.onStop(() => view.close());

  const url = roles.includes('web') ? await startWebRole(parts, view) : undefined;
  const siteUrl = siteUrlOf(site, url);

  const freezer = tenants && startFreezer({ site, sources, blobs });
  lifetime.onStop(() => freezer?.close());
  // The runtime stops before the workers, which would otherwise fail the requests that they are in the middle of.
  lifetime.onStop(() => runtime.stop());

  const backends = tenants ? await startScheduler(parts, { tenants, running, siteUrl, view }) : [];
  if (freezer) {
    view.forEachTenant((tenant) => runtime.work(freezerQueue(tenant), FREEZER_CONCURRENCY, freezer.worker));
  }
  if (roles.includes('merger')) {
    const concurrency = MERGER_CONCURRENCY + MERGES_PER_FORGE * parts.remote.size;
    const recipes = new Map([...parts.remote.keys()].map((name) => [name, parts.store.recipes]));
    const merger = createMerger({ sources, blobs, recipes, hostnames: hostnamesOf(parts.site) });
    view.forEachTenant((tenant) => runtime.work(mergerQueue(tenant), concurrency, merger));
  }
  return { view, url, siteUrl, backends };
}

/** The site's present roster, if another scheduler is running the site. */
async function runningRoster({ site, transport }: NodeParts) {
  if (site.nats.servers.length === 0) return undefined;
  const roster = await askRoster(transport.views).catch(() => undefined);
  return roster?.tenants.length ? roster : undefined;
}

async function startParts(startup: Startup<LoadedSite>, roles: readonly Role[]): Promise<NodeParts> {
  const { site, lifetime, log } = startup;
  const node = claimStateDir(startup);
  log.setBindings({ node });

  const monitoring = await startMonitoring(startup, roles);
  const { observe } = monitoring.monitor;

  const connections = await createConnections(site, log);
  const { sinks, remote } = connections;
  lifetime.onStop(() =>
    Promise.all([...connections.sources.values(), ...sinks.values()].map((each) => each.close())),
  );

  const providers = new Providers(site);
  lifetime.onStop(() => providers.close());

  const transport = await connectAsNode(startup, isOnlyExecutor(roles) ? 'executor' : 'node', observe);
  if (site.nats.servers.length === 0) await recoverFromDamage(natsFolderOf(site), transport, log);

  const self = { node, incarnation: systemPlatform.randomId() };
  const retryRules = { policy: new RetryPolicy(), covers: isRetried };
  const runtime = new Runtime({ self, transport, log, observe, retryRules });
  if (roles.includes('scheduler')) void warnOfUnsyncedServers(site, log);

  // A connection that is not remote keeps its repositories on a disk that all nodes share, and needs no recipes.
  const store = retryingStore(transport, runtime.stopping);
  const sources = new Map(connections.sources);
  for (const [name, source] of connections.sources)
    if (remote.has(name)) sources.set(name, withRecipes(source, store.recipes));

  // A request that is waiting for a forge to come back would keep the node from stopping.
  runtime.stopping.addEventListener('abort', () => {
    for (const each of remote.values()) each.close().catch(() => undefined);
  });
  return { ...startup, ...monitoring, self, transport, runtime, sources, sinks, remote, providers, store };
}
