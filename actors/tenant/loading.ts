/** Asks the freezer for a layout, one request at a time. One request covers all the moves that have arrived. */
import { branchKey, projectKey } from '../../model/change.ts';
import { freezerQueue } from '../addresses.ts';
import type { Load, Tenant } from './state.ts';

/** After this many failures in a row, a tenant that has a layout goes on with it. One that has none must wait. */
const MAX_FAILURES = 3;

const FIRST_DELAY_MS = 500;
const MAX_DELAY_MS = 30_000;

export function beginLoad(tenant: Tenant, whole: boolean): void {
  const { stale } = tenant;
  const moved = stale.values().filter((branch) => tenant.projects.has(projectKey(branch)));
  for (const [key] of stale.entries()) stale.delete(key);

  const branches = whole || !tenant.layout.get() ? undefined : moved;
  // Where the last load has failed too, events wait for one try and no more.
  const failures = branches && tenant.loadError.get() !== undefined ? MAX_FAILURES - 1 : 0;
  tenant.load.set({ through: tenant.nextTaskNumber(), branches, failures });
  requestLoad(tenant);
}

export function requestLoad({ name, context, load, layout }: Tenant): void {
  const branches = load.get()?.branches;
  const current = layout.get()?.id;
  const since = branches && current !== undefined ? { layout: current, branches } : undefined;
  context.request(freezerQueue(name), { type: 'load-layout', tenant: name, since });
}

export function loadEnded(tenant: Tenant): void {
  const load = tenant.load.get();
  if (load) finish(tenant, load, undefined);
}

export function loadFailed(tenant: Tenant, reason: string): void {
  const load = tenant.load.get();
  if (!load) return;

  const failures = load.failures + 1;
  const canGoOn = tenant.retired.get() || (tenant.layout.get() !== undefined && failures >= MAX_FAILURES);
  tenant.context.log('error', `The configuration of ${tenant.name} could not be read: ${reason}`);

  if (canGoOn) {
    // The next load makes up for them.
    for (const branch of load.branches ?? []) tenant.stale.set(branchKey(branch), branch);
    return finish(tenant, load, reason);
  }

  tenant.loadError.set(reason);
  tenant.load.set({ ...load, failures });
  tenant.context.setTimer('load', Math.min(FIRST_DELAY_MS * 2 ** load.failures, MAX_DELAY_MS), {
    type: 'load-again',
  });
}

function finish(tenant: Tenant, { through, branches }: Load, error: string | undefined): void {
  tenant.load.set(undefined);
  tenant.loadError.set(error);
  tenant.loadedThrough.set(through);
  if (!branches) tenant.fullyLoadedThrough.set(through);
}
