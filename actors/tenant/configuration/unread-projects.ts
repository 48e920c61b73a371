/** A project's pipelines are unknown until its configuration has been read once, so its events wait for that. */
import type { ProjectId } from '../../../model/change.ts';
import type { UnreadProject } from '../../../model/pipeline.ts';
import type { TenantActor, TenantState, TenantTask } from '../state.ts';

/** Past this many, events are routed by what other projects configure for theirs. A change still gets all its jobs. */
const MAX_DEFERRED = 10_000;

export function findUnread({ layout }: TenantState, id: ProjectId): UnreadProject | undefined {
  const unread = layout.get()?.unread;
  return unread?.find(({ connection, project }) => connection === id.connection && project === id.project);
}

function isOfUnknownProject(tenant: TenantActor, task: TenantTask): boolean {
  return task.type === 'event' && findUnread(tenant, task.event)?.isUnknown === true;
}

/** Sets a task aside if its project has never been read. Returns true if it did. */
export function deferIfUnknown(tenant: TenantActor, task: TenantTask): boolean {
  if (!isOfUnknownProject(tenant, task) || tenant.deferred.size >= MAX_DEFERRED) return false;

  tenant.deferred.push(task);
  return true;
}

/** Call this after a load. The events that can now be routed go ahead of all that arrived later. */
export function resumeDeferred(tenant: TenantActor): void {
  const { deferred, tasks } = tenant;
  if (deferred.values().every((task) => isOfUnknownProject(tenant, task))) return;

  const all = [...deferred.values(), ...tasks.values()];
  for (const list of [deferred, tasks]) while (list.size > 0) list.shift();
  for (const task of all) tasks.push(task);
}
