/** The freezer: loads tenants' layouts, and freezes the jobs of changes and refs. */
import type { Dialects } from '../../config/dialect.ts';
import { summarizeProblem } from '../../config/problem.ts';
import type { Site } from '../../config/site/site.ts';
import { readTenantFile, tenantNamed } from '../../config/tenant/read.ts';
import type { TenantSettings } from '../../config/tenant/settings.ts';
import type { Sources } from '../../drivers/source.ts';
import type { CatalogAnswer, CatalogQuestion } from '../../model/catalog.ts';
import { observe } from '../../model/facts.ts';
import type {
  Freeze,
  FreezeAnswer,
  FreezerRequest,
  LoadLayout,
  LoadLayoutAnswer,
} from '../../model/work/freezer.ts';
import { stopwatch } from '../../runtime/observer.ts';
import type { Blobs, WorkContext, Worker } from '../../runtime/worker.ts';
import { commentsOn } from './comments.ts';
import { orderFor } from './order.ts';
import { WatchedForges } from './outage.ts';
import type { Outcome } from './planner.ts';
import { Snapshots } from './snapshots.ts';
import { PlannerThread, type NodeCalls } from './thread.ts';

export interface FreezerOptions {
  readonly site: Site;
  readonly sources: Sources;
  readonly blobs: Blobs;
  readonly dialects: Dialects;
  /** The module that the freezer's thread runs. It calls `servePlanner` with the same dialects. */
  readonly entry: URL;
}

export interface Freezer {
  readonly worker: Worker<FreezerRequest>;
  answer(tenant: string, layout: string, question: CatalogQuestion): Promise<CatalogAnswer>;
  /** The settings of the tenant that a layout was made for. */
  settingsOf(layout: string): Promise<TenantSettings>;
  close(): Promise<void>;
}

export function startFreezer({ site, sources, blobs, dialects, entry }: FreezerOptions): Freezer {
  const watched = new WatchedForges(sources);
  const { forges } = watched;
  const snapshots = new Snapshots(forges, blobs);
  const connections = site.connections.map(({ name, driver }) => ({ name, driver }));
  const thread = new PlannerThread(entry, { connections }, nodeCallsOf(snapshots, blobs));

  async function readWhole(tenant: string): Promise<string> {
    const { settings, problems } = tenantNamed(await readTenantFile(site, dialects), tenant);
    return snapshots.create({ settings, problems: problems.map(summarizeProblem) });
  }

  async function loadLayout({ tenant, since }: LoadLayout): Promise<LoadLayoutAnswer> {
    const id = await watched.unlessDown(
      since ? snapshots.refresh(since.layout, since.branches) : readWhole(tenant),
    );
    if (id === since?.layout) return { type: 'layout-unchanged' };

    const [summary, open] = await Promise.all([thread.calls.summarize(tenant, id), snapshots.open(id)]);
    return {
      type: 'layout-loaded',
      layout: { ...summary, problems: [...open.tenant.problems, ...summary.problems] },
    };
  }

  async function freeze(request: Freeze, context: WorkContext): Promise<FreezeAnswer> {
    const elapsedMs = stopwatch();
    const { generation } = request;
    const order = await orderFor(request, { forges, blobs, snapshots });
    const outcome: Outcome = order ? await thread.calls.freeze(order) : { jobs: [] };

    const { layoutMs } = outcome;
    observe(context, { type: 'jobs-frozen', layoutMs, freezeMs: elapsedMs() - (layoutMs ?? 0) });

    if (!('reason' in outcome)) return { type: 'frozen', generation, jobs: outcome.jobs };

    const fileComments = commentsOn(request.subject, outcome.problems ?? []);
    return { type: 'misconfigured', generation, reason: outcome.reason, fileComments };
  }

  return {
    worker: (request, context) =>
      request.type === 'freeze' ? freeze(request, context) : loadLayout(request),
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
