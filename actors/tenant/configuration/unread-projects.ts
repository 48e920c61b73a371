/** Nothing says which pipelines a project has until it has been read once, so its events wait for that. */
import type { ProjectId } from '../../../model/change.ts';
import type { UnreadProject } from '../../../model/pipeline.ts';
import type { Task, Tenant, TenantState } from '../state.ts';

/** Further events are routed by what the other projects say of theirs. A change still gets all its jobs. */
const MAX_DEFERRED = 10_000;

export function findUnread(
  { layout }: TenantState,
  { connection, project }: ProjectId,
): UnreadProject | undefined {
  return layout.get()?.unread?.find((one) => one.connection === connection && one.project === project);
}

function isOfUnknownProject(tenant: Tenant, task: Task): boolean {
  return task.type === 'event' && findUnread(tenant, task.event)?.isUnknown === true;
}

/** Says whether it has set the task aside. */
export function deferIfUnknown(tenant: Tenant, task: Task): boolean {
  if (!isOfUnknownProject(tenant, task) || tenant.deferred.size >= MAX_DEFERRED) return false;

  tenant.deferred.push(task);
  return true;
}

/** Call after a load. The events that can now be routed go before all that came later. */
export function resumeDeferred(tenant: Tenant): void {
  const { deferred, tasks } = tenant;
  if (deferred.values().every((task) => isOfUnknownProject(tenant, task))) return;

  const all = [...deferred.values(), ...tasks.values()];
  for (const list of [deferred, tasks]) while (list.size > 0) list.shift();
  for (const task of all) tasks.push(task);
}
