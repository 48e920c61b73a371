/** The scheduler role: hosts cells, and does their work with configuration and forges. */
import { setTimeout as delay } from 'node:timers/promises';
import { connectionAt, POOL, PROVIDER, SITE, sourceQueue, tenantAt } from '../../actors/addresses.ts';
import type { Roster } from '../../actors/site/messages.ts';
import type { RunningBackend } from '../../backends/backend.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { SiteView } from '../../model/status.ts';
import type { CellServices } from '../../runtime/cell/cell.ts';
import { createSinkWorker, createSourceWorker } from '../../workers/source/source-worker.ts';
import { behaviors } from '../behaviors.ts';
import type { NodeParts } from '../parts.ts';
import { keepForgeTold } from '../progress/service.ts';
import { tryUpgrade, upgradeWhenAlone } from '../store/upgrade.ts';

/** A cloud takes minutes to make a node, and the requests that wait for it must leave room for other providers. */
const PROVIDER_CONCURRENCY = 1000;

/** This limit holds for each connection. One of the slots is always taken by the poll. */
const SOURCE_CONCURRENCY = 32;

/** Cells are held back at most this long, so that they learn of this node's files before they handle older events. */
const CONFIGURATION_WAIT_MS = 3000;

const FROM = { from: 'node' };

export interface SchedulerOptions {
  /** The tenants that the tenant file names. */
  readonly tenants: readonly string[];
  /** The site's present roster, if another scheduler is running the site. */
  readonly running: Roster | undefined;
  readonly siteUrl: string;
  readonly view: SiteView;
}

export async function startScheduler(parts: NodeParts, options: SchedulerOptions): Promise<RunningBackend[]> {
  const { siteUrl, view } = options;
  const { site, runtime, sources, sinks, lifetime, transport, log } = parts;

  const backends: RunningBackend[] = [];
  for (const backend of site.backends)
    if (backend.start) backends.push(await backend.start(site.backendSettings[backend.name], parts, siteUrl));

  // If the inboxes are full, these messages are stored only once the cells run and make room.
  const configurationSent = sendConfiguration(parts, options);
  await Promise.race([configurationSent, delay(CONFIGURATION_WAIT_MS, undefined, { ref: false })]);

  // A forge is watched, and merged to, only by the node that owns its connection.
  const workers = new Map<string, (until: AbortSignal) => void>();
  for (const [name, source] of sources) {
    const worker = createSourceWorker(source);
    workers.set(connectionAt(name), (until) => {
      runtime.work(sourceQueue(name), SOURCE_CONCURRENCY, worker, until);
      void keepForgeTold({ connection: name, source, view, log }, until);
    });
  }
  await hostCells(parts, (cell, until) => {
    workers.get(cell)?.(until);
    for (const backend of backends) backend.onCellOwned(cell, until);
  });
  await configurationSent;

  runtime.work(PROVIDER, PROVIDER_CONCURRENCY, parts.providers.worker);
  for (const [name, sink] of sinks)
    runtime.work(sourceQueue(name), SOURCE_CONCURRENCY, createSinkWorker(sink));

  lifetime.onStop(transport.keys.serveExecutors());
  lifetime.onStop(transport.collector.start());
  return backends;
}

/** Sends the site the tenants, connections and providers that this node's files name. */
async function sendConfiguration(
  parts: NodeParts,
  { tenants, running, siteUrl }: SchedulerOptions,
): Promise<void> {
  const { site, runtime, sources } = parts;
  const { relativePriority } = site.scheduler;

  // A node that joins takes the tenants and their layouts as they are, and asks no forge.
  if (!running) await Promise.all(tenants.map((tenant) => loadTenant(parts, tenant, siteUrl)));

  const roster = { tenants: running?.tenants ?? tenants, connections: [...sources.keys()] };
  const providers = site.providers.map(({ spec }) => spec);
  await runtime.post(SITE, { type: 'roster', roster }, FROM);
  await runtime.post(POOL, { type: 'configure-pool', relativePriority, providers }, FROM);
}

/** Beside schedulers of an earlier release, the node does all its other work, and takes cells when they have gone. */
async function hostCells(parts: NodeParts, onOwnership: CellServices['onOwnership']): Promise<void> {
  const { runtime, lifetime } = parts;
  const host = (): void => runtime.host(behaviors, onOwnership);
  if (await tryUpgrade(parts)) return host();

  upgradeWhenAlone(parts).then(host, (error: unknown) => {
    if (error instanceof UserError) lifetime.fail(error);
  });
}

/**
 * Has the tenant load itself, by a command whose id is the node's incarnation. A new tenant therefore expects events
 * before any connection knows of it.
 */
async function loadTenant({ runtime, self }: NodeParts, tenant: string, url: string): Promise<void> {
  await runtime.post(tenantAt(tenant), { type: 'site-address', url }, FROM);
  const message = { type: 'command', id: self.incarnation, command: { type: 'reconfigure' } } as const;
  await runtime.post(tenantAt(tenant), message, FROM);
}
