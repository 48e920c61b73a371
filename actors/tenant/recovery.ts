/**
 * Any message may set tasks going, so when its handler throws, either the message or a task may be at fault. The
 * message is handled again alone, and then the tasks one by one. Only the step that throws again is given up.
 */
import type { ActorFailed } from '../../runtime/actor.ts';
import { beginRereadIfDue, onLoadFailed } from './configuration/loading.ts';
import type { CarryOn, TenantMessage } from './messages.ts';
import { onTipRead } from './routing/branch-tips.ts';
import { onRelativesFound } from './routing/relatives.ts';
import { skipSchedule } from './routing/schedules.ts';
import type { TenantActor } from './state.ts';
import { addTask, doFirstTask, dropFirstTask } from './tasks.ts';

const TYPES_THAT_ADD_TASKS: readonly TenantMessage['type'][] = [
  'event',
  'command',
  'reconsider',
  'changes-listed',
  'carry-on',
];

export function recover(tenant: TenantActor, { message, reason: cause }: ActorFailed): void {
  const { context, tasks } = tenant;
  const failed = message as TenantMessage;
  const reason = `Sluice failed: ${cause}`;

  // With no task that it could have set going, the message itself is at fault.
  const isAlone = tasks.size + tenant.deferred.size === 0 && !TYPES_THAT_ADD_TASKS.includes(failed.type);
  if (isAlone) return giveUp(tenant, failed, reason);
  tenant.isCareful.set(true);

  // An event, a command or a repeated offer keeps its place among the tasks.
  if (failed.type === 'event' || failed.type === 'command' || failed.type === 'reconsider')
    return addTask(tenant, failed);
  if (failed.type !== 'carry-on') return context.send(context.self, { type: 'carry-on', message: failed });

  if (failed.message) giveUp(tenant, failed.message, reason);
  else if (isStepFor(failed, tenant)) {
    context.log('error', `${tenant.name} has given up an event or a command. ${reason}`);
    dropFirstTask(tenant, reason);
    tenant.isCareful.set(false);
    context.send(context.self, { type: 'carry-on' });
  }
}

/** Takes the place of `doTasks` after a failure, until the tasks are done or the one at fault is found. */
export function doOneTask(tenant: TenantActor, handled: TenantMessage): void {
  const { context, tasks, load, inquiry } = tenant;
  if (isStepFor(handled, tenant) && !load.get()) doFirstTask(tenant);

  const task = tasks.peek()?.number;
  const isAnswerAwaited = load.get() !== undefined || (inquiry.get()?.awaited ?? 0) > 0;
  if (task === undefined) {
    tenant.isCareful.set(false);
    beginRereadIfDue(tenant);
  } else if (!isAnswerAwaited) {
    context.send<CarryOn>(context.self, { type: 'carry-on', task });
  }
}

function isStepFor(message: TenantMessage, { tasks }: TenantActor): boolean {
  return message.type === 'carry-on' && message.task !== undefined && message.task === tasks.peek()?.number;
}

/** Drops a message that cannot be handled, and ends whatever was waiting for it. */
function giveUp(tenant: TenantActor, lost: TenantMessage, reason: string): void {
  const failure = { kind: 'lasting', reason } as const;

  switch (lost.type) {
    case 'layout-loaded':
    case 'layout-unchanged':
      return onLoadFailed(tenant, failure);
    case 'relatives-found':
      return onRelativesFound(tenant, 'unreadable', failure);
    case 'tip-read':
      return onTipRead(tenant, lost.ticket, undefined, reason);
    case 'changes-listed':
      return tenant.listings.delete(lost.ticket);
    case 'find-pass':
      return tenant.context.send(lost.asker, { type: 'pass-found', ticket: lost.ticket });
    case 'schedule-due':
      return void skipSchedule(tenant, lost);
    case 'work-failed':
      if (lost.request.type === 'report') return;
      if (lost.request.type === 'load-layout') return onLoadFailed(tenant, failure);
      return tenant.tipQuestions.delete(lost.request.ticket);
    default:
      return;
  }
}
