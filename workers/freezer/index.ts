/** The freezer loads tenants' layouts, and freezes the job graphs of changes and refs. */
import type { Dialects } from '../../config/dialect.ts';
import type { Site } from '../../config/site/site.ts';
import type { TenantSettings } from '../../config/tenant/settings.ts';
import type { Sources } from '../../drivers/source.ts';
import type { CatalogAnswer, CatalogQuestion } from '../../model/site/catalog.ts';
import type { FreezerRequest } from '../../model/work/freezer.ts';
import type { Blobs, Worker } from '../../runtime/worker.ts';
import { freeze } from './freeze.ts';
import { loadLayout } from './load-layout.ts';
import { Snapshots } from './snapshots/snapshots.ts';
import { WatchedForges } from './snapshots/watched-forges.ts';
import type { NodeCalls, PlannerHost } from './thread.ts';

export interface FreezerOptions {
  readonly site: Site;
  readonly sources: Sources;
  readonly blobs: Blobs;
  readonly dialects: Dialects;
  readonly startPlanner: (node: NodeCalls) => PlannerHost;
}

export interface Freezer {
  readonly worker: Worker<FreezerRequest>;
  answer(tenant: string, layout: string, question: CatalogQuestion): Promise<CatalogAnswer>;
  /** Returns the settings of the tenant that a layout was made for. */
  settingsOf(layout: string): Promise<TenantSettings>;
  close(): Promise<void>;
}

export function startFreezer({ site, sources, blobs, dialects, startPlanner }: FreezerOptions): Freezer {
  const watched = new WatchedForges(sources);
  const snapshots: Snapshots = new Snapshots(watched.forges, blobs, (edit) => thread.calls.keptAfter(edit));
  const thread = startPlanner(nodeCallsOf(snapshots, blobs));
  const services = { site, dialects, sources, blobs, watched, snapshots, thread };

  return {
    worker: (request, context) =>
      request.type === 'freeze' ? freeze(services, request, context) : loadLayout(services, request),
    answer: (tenant, layout, question) => thread.calls.answer(tenant, layout, question),
    settingsOf: async (layout) => (await snapshots.open(layout)).tenant.settings,
    close: () => thread.close(),
  };
}

function nodeCallsOf(snapshots: Snapshots, blobs: Blobs): NodeCalls {
  return {
    put: (value) => blobs.put(value),
    snapshot: async (id) => (await snapshots.open(id)).snapshot,
    tenant: (id) => blobs.get(id),
    files: (id) => blobs.get(id),
    filesAt: (project, commit) => snapshots.filesAt(project, commit),
  };
}
