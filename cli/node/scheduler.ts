/** The scheduler role: hosts cells, and does their work with configuration and forges. */
import { FREEZER, POOL, PROVIDER, SITE, sourceQueue, tenantAt } from '../../actors/addresses.ts';
import { behaviors } from '../../actors/index.ts';
import type { Worker } from '../../runtime/worker.ts';
import type { FreezerRequest } from '../../model/work.ts';
import { createProviderWorker } from '../../workers/provider/worker.ts';
import { createSinkWorker, createSourceWorker } from '../../workers/source/source-worker.ts';
import type { NodeParts } from './parts.ts';
import { troublesOf } from './sources.ts';
import { TROUBLES } from './views.ts';

const FREEZER_CONCURRENCY = 16;

/** A cloud takes minutes to make a node, and those that wait for one must leave room for other providers. */
const PROVIDER_CONCURRENCY = 1000;

/** For each connection. One is always taken by the poll. */
const SOURCE_CONCURRENCY = 32;

export interface SchedulerOptions {
  readonly freezer: Worker<FreezerRequest>;
  readonly tenants: readonly string[];
  readonly siteUrl: string;
}

/** Each tenant is told to read its configuration again, by a command whose id is the node's incarnation. */
export async function startScheduler(
  parts: NodeParts,
  { freezer, tenants, siteUrl }: SchedulerOptions,
): Promise<void> {
  const { site, self, runtime, sources, lifetime, transport } = parts;
  const from = { from: 'node' };
  const reconfigure = { type: 'command', id: self.incarnation, command: { type: 'reconfigure' } } as const;

  // In this order a new tenant expects events before any connection has heard of it.
  const prepareTenant = async (tenant: string): Promise<void> => {
    await runtime.post(tenantAt(tenant), { type: 'site-address', url: siteUrl }, from);
    await runtime.post(tenantAt(tenant), reconfigure, from);
  };
  await Promise.all(tenants.map(prepareTenant));
  await runtime.post(SITE, { type: 'roster', roster: { tenants, connections: [...sources.keys()] } }, from);
  await runtime.post(
    POOL,
    {
      type: 'configure-pool',
      relativePriority: site.scheduler.relativePriority,
      providers: site.providers.map(({ spec }) => spec),
    },
    from,
  );

  runtime.host(behaviors);
  runtime.work(FREEZER, FREEZER_CONCURRENCY, freezer);
  runtime.work(PROVIDER, PROVIDER_CONCURRENCY, createProviderWorker(site.providers));
  for (const [name, source] of sources)
    runtime.work(sourceQueue(name), SOURCE_CONCURRENCY, createSourceWorker(source));
  for (const [name, sink] of parts.sinks)
    runtime.work(sourceQueue(name), SOURCE_CONCURRENCY, createSinkWorker(sink));

  lifetime.onStop(transport.views.serve(TROUBLES, () => Promise.resolve(troublesOf(parts))));
  lifetime.onStop(transport.collector.start());
}
