/** Answers a tenant's request for its layout. */
import { isError, summarizeProblem } from '../../config/problem.ts';
import { configurationError, readTenantFile, tenantNamed } from '../../config/tenant/read.ts';
import type { TenantSettings } from '../../config/tenant/settings.ts';
import { willPass } from '../../model/faults/failure.ts';
import type { LoadLayout, LoadLayoutAnswer } from '../../model/work/freezer.ts';
import type { FreezerServices } from './services.ts';
import type { OpenSnapshot, Snapshots } from './snapshots/snapshots.ts';
import { assertUsable, unreadIn } from './snapshots/unread-projects.ts';

export async function loadLayout(services: FreezerServices, request: LoadLayout): Promise<LoadLayoutAnswer> {
  const { watched, snapshots, thread } = services;
  const { tenant, since } = request;

  const current = await openCurrent(snapshots, since?.layout ?? request.current);
  const read = await watched.unlessDown(
    since ? snapshots.refresh(since.layout, since.branches) : readWhole(services, tenant, current),
  );
  if (read === since?.layout) return { type: 'layout-unchanged' };

  const open = await snapshots.open(read);
  if (!since) assertUsable(open);

  const before = current && { id: current.id, lostJobs: current.snapshot.lostJobs ?? [] };
  const id = before
    ? await snapshots.withLostJobs(read, await thread.calls.lostJobs(tenant, before, read))
    : read;
  const summary = await thread.calls.summarize(tenant, id);
  const problems = [...open.tenant.problems, ...summary.problems];
  const unread = unreadIn(open);
  return { type: 'layout-loaded', layout: { ...summary, problems, ...(unread.length > 0 && { unread }) } };
}

async function readWhole(services: FreezerServices, tenant: string, current?: OpenSnapshot): Promise<string> {
  const { site, dialects, snapshots } = services;
  const { settings, problems } = tenantNamed(await readTenantFile(site, dialects), tenant);

  // A connection whose name is misspelt would be left out with all its projects, so the load fails instead.
  const lost = current ? lostConnections(current.tenant.settings, settings) : [];
  if (problems.some(isError) && site.connections.some(({ name }) => lost.includes(name)))
    throw configurationError(problems);

  return snapshots.create({ settings, problems: problems.map(summarizeProblem) }, current);
}

/** A layout whose blob is lost must not keep the tenant from getting a new one. */
async function openCurrent(snapshots: Snapshots, id: string | undefined): Promise<OpenSnapshot | undefined> {
  try {
    return id === undefined ? undefined : await snapshots.open(id);
  } catch (error) {
    if (willPass(error)) throw error;
    return undefined;
  }
}

function lostConnections(before: TenantSettings, now: TenantSettings): string[] {
  const remaining = new Set(now.projects.map(({ connection }) => connection));
  return before.projects.map(({ connection }) => connection).filter((name) => !remaining.has(name));
}
