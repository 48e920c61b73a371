/** Asks the freezer for layouts, one request at a time. One request covers all the branches that have moved so far. */
import { branchKey, projectKey, type BranchId, type ProjectId } from '../../../model/change.ts';
import type { Failure } from '../../../model/faults/failure.ts';
import { freezerQueue } from '../../addresses.ts';
import { restAfter, RETRY_POLICY } from '../../retries.ts';
import type { Load, TenantActor } from '../state.ts';

/** After this many failures in a row, a tenant goes on with its old layout. A tenant that has none must wait. */
const MAX_FAILURES = 3;

interface Scope {
  readonly isWhole: boolean;
  /** Projects that could not be read before, and are tried again together with the branches that have moved. */
  readonly unread?: readonly ProjectId[];
  readonly isReread?: boolean;
}

export function beginLoad(tenant: TenantActor, { isWhole, unread = [], isReread }: Scope): void {
  const { stale, layout, loadError } = tenant;
  const moved = stale.values().filter((branch) => tenant.projects.has(projectKey(branch)));
  for (const [key] of stale.entries()) stale.delete(key);

  const branches = isWhole || !layout.get() ? undefined : [...moved, ...unread.map(anyBranchOf)];
  // If the last load failed too, events wait for only one try.
  const hasOneTry = isReread === true || (branches && loadError.get() !== undefined);
  const failures = hasOneTry ? MAX_FAILURES - 1 : 0;

  const covered = branches ? undefined : moved;
  tenant.load.set({ through: tenant.nextTaskNumber(), branches, covered, failures, isReread });
  requestLoad(tenant);
}

/** The freezer reads all of a project that it could not read before, whichever branch it is asked for. */
function anyBranchOf({ connection, project }: ProjectId): BranchId {
  return { connection, project, branch: '' };
}

export function requestLoad({ name, context, load, layout }: TenantActor): void {
  const branches = load.get()?.branches;
  const current = layout.get()?.id;
  const since = branches && current !== undefined ? { layout: current, branches } : undefined;
  context.request(freezerQueue(name), { type: 'load-layout', tenant: name, since, current });
}

export function onRereadDue({ reread }: TenantActor): void {
  const pending = reread.get();
  if (pending) reread.set({ ...pending, isDue: true });
}

export function beginRereadIfDue(tenant: TenantActor): void {
  const pending = tenant.reread.get();
  if (!pending?.isDue || tenant.load.get() || tenant.inquiry.get()) return;

  // While a full reload keeps failing, every other try reads only the missed parts, which may be readable.
  const unread = tenant.layout.get()?.unread ?? [];
  const isPartialTry = pending.tries % 2 === 0 && unread.length + tenant.stale.size > 0;

  tenant.reread.set({ ...pending, isDue: false });
  beginLoad(tenant, { isWhole: pending.wholeError !== undefined && !isPartialTry, unread, isReread: true });
}

export function onLoadEnded(tenant: TenantActor): void {
  const load = tenant.load.get();
  if (load) finish(tenant, load, undefined);
}

export function onLoadFailed(tenant: TenantActor, failure: Failure): void {
  const { context } = tenant;
  const load = tenant.load.get();
  if (!load) return;

  const failures = load.failures + 1;
  const canGoOn = tenant.retired.get() || (tenant.layout.get() !== undefined && failures >= MAX_FAILURES);
  if (failure.reason !== tenant.loadError.get())
    context.log('error', `The configuration of ${tenant.name} could not be read: ${failure.reason}`);

  if (canGoOn) {
    // The next load reads the branches that this one has missed.
    for (const branch of load.branches ?? load.covered ?? [])
      if (branch.branch !== '') tenant.stale.set(branchKey(branch), branch);
    return finish(tenant, load, failure);
  }

  const retryAfterMs = tenant.layout.get() ? 0 : failure.retryAfterMs;
  tenant.loadError.set(failure.reason);
  tenant.load.set({ ...load, failures, failingSinceMs: load.failingSinceMs ?? context.nowMs });
  context.setTimer('load', RETRY_POLICY.delayMs(failures, retryAfterMs), { type: 'load-again' });
}

function finish(tenant: TenantActor, load: Load, failure: Failure | undefined): void {
  tenant.load.set(undefined);
  tenant.loadError.set(failure?.reason);
  tenant.loadedThrough.set(load.through);
  if (!load.branches) tenant.fullyLoadedThrough.set(load.through);
  planReread(tenant, load, failure);
}

/** Schedules a load of whatever was missed. It never gives up, since the tenant knows its configuration to be old. */
function planReread(tenant: TenantActor, load: Load, failure: Failure | undefined): void {
  const { context, reread, layout } = tenant;
  const pending = reread.get();

  // A mistake in the tenant file is not retried. The operator corrects it, and then reconfigures.
  const ownError = failure?.kind === 'lasting' ? undefined : failure?.reason;
  const wholeError = load.branches ? pending?.wholeError : ownError;
  const hasMissed = (failure !== undefined && tenant.stale.size > 0) || layout.get()?.unread !== undefined;

  if (tenant.retired.get() || (wholeError === undefined && !hasMissed)) return cancelReread(tenant);
  if (pending && !load.isReread) return reread.set({ ...pending, wholeError });

  const { sinceMs = context.nowMs, tries = 0 } = pending ?? {};
  const backoffMs = Math.max(restAfter(context.nowMs - sinceMs), failure?.retryAfterMs ?? 0);
  reread.set({ sinceMs, tries: tries + 1, wholeError });
  const delayMs = RETRY_POLICY.delayMs(tries + 1, backoffMs);
  context.setTimer('reread', delayMs, { type: 'load-again', isReread: true });
}

export function cancelReread({ reread, context }: TenantActor): void {
  if (!reread.get()) return;
  reread.set(undefined);
  context.cancelTimer('reread');
}
