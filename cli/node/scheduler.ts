/** The scheduler role: hosts cells, and does their work with configuration and forges. */
import {
  connectionAt,
  GEARMAN,
  POOL,
  PROVIDER,
  SITE,
  sourceQueue,
  tenantAt,
} from '../../actors/addresses.ts';
import { behaviors } from '../../actors/index.ts';
import type { Roster } from '../../actors/site/messages.ts';
import { createProviderWorker } from '../../workers/provider/worker.ts';
import { createSinkWorker, createSourceWorker } from '../../workers/source/source-worker.ts';
import { startGearman, type RunningGearman } from './gearman.ts';
import type { NodeParts } from './parts.ts';

/** A cloud takes minutes to make a node, and those that wait for one must leave room for other providers. */
const PROVIDER_CONCURRENCY = 1000;

/** For each connection. One is always taken by the poll. */
const SOURCE_CONCURRENCY = 32;

const FROM = { from: 'node' };

export interface SchedulerOptions {
  /** Those of the tenant file. */
  readonly tenants: readonly string[];
  /** What the site has, if another scheduler is running it. */
  readonly running: Roster | undefined;
  readonly siteUrl: string;
}

export async function startScheduler(
  parts: NodeParts,
  { tenants, running, siteUrl }: SchedulerOptions,
): Promise<RunningGearman> {
  const { site, runtime, sources, sinks, lifetime, transport } = parts;
  const { relativePriority } = site.scheduler;

  const gearman = await startGearman(parts, siteUrl);

  // A node that joins takes the tenants and their layouts as they are, and asks no forge.
  if (!running) await Promise.all(tenants.map((tenant) => loadTenant(parts, tenant, siteUrl)));
  await runtime.post(
    SITE,
    { type: 'roster', roster: { tenants: running?.tenants ?? tenants, connections: [...sources.keys()] } },
    FROM,
  );
  await runtime.post(
    POOL,
    { type: 'configure-pool', relativePriority, providers: site.providers.map(({ spec }) => spec) },
    FROM,
  );

  // A forge is watched, and merged to, only by the node that owns its connection.
  const workers = new Map<string, (until: AbortSignal) => void>();
  for (const [name, source] of sources) {
    const worker = createSourceWorker(source);
    workers.set(connectionAt(name), (until) =>
      runtime.work(sourceQueue(name), SOURCE_CONCURRENCY, worker, until),
    );
  }
  workers.set(GEARMAN, (until) => gearman.onTenure(until));
  runtime.host(behaviors, (cell, until) => workers.get(cell)?.(until));

  runtime.work(PROVIDER, PROVIDER_CONCURRENCY, createProviderWorker(site.providers));
  for (const [name, sink] of sinks)
    runtime.work(sourceQueue(name), SOURCE_CONCURRENCY, createSinkWorker(sink));

  lifetime.onStop(transport.keys.serveExecutors());
  lifetime.onStop(transport.collector.start());
  return gearman;
}

/** By a command whose id is the node's incarnation. So a new tenant expects events before any connection has heard of it. */
async function loadTenant({ runtime, self }: NodeParts, tenant: string, url: string): Promise<void> {
  await runtime.post(tenantAt(tenant), { type: 'site-address', url }, FROM);
  await runtime.post(
    tenantAt(tenant),
    { type: 'command', id: self.incarnation, command: { type: 'reconfigure' } },
    FROM,
  );
}
