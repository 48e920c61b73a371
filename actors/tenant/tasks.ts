/**
 * Events and commands are routed strictly in order. An event that moves a branch waits until the configuration on that
 * branch has been read, so nothing after it is routed with an older layout.
 */
import { branchKey, projectKey, updatedBranch, type BranchId } from '../../model/change.ts';
import { runCommand } from './commands/commands.ts';
import { beginLoad, beginRereadIfDue } from './configuration/loading.ts';
import { deferIfUnknown, findUnread } from './configuration/unread-projects.ts';
import { recordReceipt } from './receipts.ts';
import { routeDerived } from './routing/derived-events.ts';
import { reconsider, routeEvent } from './routing/routing.ts';
import type { TaskInput, TenantActor, TenantTask } from './state.ts';

export function addTask(tenant: TenantActor, input: TaskInput): void {
  if (isReconfiguration(input)) tenant.retired.set(false);

  const task = { ...input, number: tenant.nextTaskNumber() };
  const moved = movedBranchOf(task);
  if (moved) tenant.stale.set(branchKey(moved), moved);
  tenant.tasks.push(task);
}

export function doTasks(tenant: TenantActor): void {
  beginRereadIfDue(tenant);
  while (!tenant.load.get() && doFirstTask(tenant)) beginRereadIfDue(tenant);
}

/** Returns true if the first task has ended, and false if there is none or it waits for an answer. */
export function doFirstTask(tenant: TenantActor): boolean {
  const task = tenant.tasks.peek();
  if (!task) return false;

  if (tenant.retired.get()) {
    dropFirstTask(tenant, `The tenant ${tenant.name} was removed.`);
    return true;
  }
  if (needsLoad(tenant, task)) {
    const unread = task.type === 'event' ? findUnread(tenant, task.event) : undefined;
    beginLoad(tenant, { isWhole: isReconfiguration(task), unread: unread && [unread] });
    return false;
  }

  const isDone = deferIfUnknown(tenant, task) || doTask(tenant, task);
  if (isDone) finishFirstTask(tenant);
  return isDone;
}

export function dropFirstTask(tenant: TenantActor, reason: string): void {
  const task = tenant.tasks.peek();
  if (task?.type === 'command') recordReceipt(tenant, { command: task.id, ok: false, text: reason });
  finishFirstTask(tenant);
}

function finishFirstTask(tenant: TenantActor): void {
  const task = tenant.tasks.peek();
  const moved = task && movedBranchOf(task);
  if (moved && !tenant.projects.has(projectKey(moved))) tenant.stale.delete(branchKey(moved));

  tenant.inquiry.set(undefined);
  tenant.tasks.shift();
}

/** Returns false if the task has asked a question. It is then tried again with the answer. */
function doTask(tenant: TenantActor, task: TenantTask): boolean {
  switch (task.type) {
    case 'event':
      return routeEvent(tenant, task);
    case 'reconsider':
      return reconsider(tenant, task);
    case 'derived':
      return routeDerived(tenant, task);
    case 'command':
      return runCommand(tenant, task);
  }
}

function needsLoad(tenant: TenantActor, task: TenantTask): boolean {
  if (!tenant.layout.get()) return true;
  // A load that read only some branches is no answer to an operator who asked for all.
  if (isReconfiguration(task)) return task.number > tenant.fullyLoadedThrough.get();
  if (task.type !== 'event' || task.number <= tenant.loadedThrough.get()) return false;

  // An event from a project that could not be read suggests that it is readable again.
  if (findUnread(tenant, task.event)) return true;

  // An event shows that its forge is back, so the branches that the last load missed there are read first.
  const isOnSameForge = ({ connection }: BranchId) => task.event.connection === connection;
  if (tenant.loadError.get() !== undefined && tenant.stale.values().some(isOnSameForge)) return true;

  const moved = movedBranchOf(task);
  return moved !== undefined && tenant.projects.has(projectKey(moved));
}

function isReconfiguration(task: TaskInput): boolean {
  return task.type === 'command' && task.command.type === 'reconfigure';
}

function movedBranchOf(task: TenantTask): BranchId | undefined {
  if (task.type !== 'event') return undefined;
  if (task.event.kind === 'ref') return updatedBranch(task.event);

  const { connection, project, branch, state } = task.event.change;
  return state === 'merged' ? { connection, project, branch } : undefined;
}
