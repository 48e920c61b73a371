/** Runs timer triggers. Timers are stored with the tenant, so a time that passes during a restart fires once. */
import { branchKey } from '../../../model/change.ts';
import type { PipelineSpec } from '../../../model/pipeline.ts';
import { nextTimeMs, type Schedule } from '../../../model/schedule.ts';
import type { BranchDue, ScheduleDue } from '../messages.ts';
import type { TenantActor } from '../state.ts';
import { offerTip } from './branch-tips.ts';
import { pipelinesOf } from './triggers.ts';

function timerName(pipeline: string, cron: string): string {
  return JSON.stringify([pipeline, cron]);
}

/** Makes the timers match the pipelines. An existing timer is not set again, or a time just past would be lost. */
export function syncSchedules(tenant: TenantActor, pipelines: readonly PipelineSpec[]): void {
  const outdated = new Set(tenant.schedules.entries().map(([name]) => name));

  for (const { name, schedules = [] } of pipelines) {
    for (const schedule of schedules) {
      const timer = timerName(name, schedule.cron);
      outdated.delete(timer);
      if (!tenant.schedules.has(timer)) setNext(tenant, name, schedule, tenant.context.nowMs);
    }
  }

  for (const timer of outdated) {
    tenant.context.cancelTimer(timer);
    tenant.schedules.delete(timer);
  }
}

function setNext(tenant: TenantActor, pipeline: string, schedule: Schedule, afterMs: number): void {
  const { context, schedules } = tenant;
  const { cron } = schedule;
  const atMs = nextTimeMs(schedule, afterMs);
  if (atMs === undefined) return;

  const timer = timerName(pipeline, cron);
  schedules.set(timer, true);
  context.setTimer(timer, atMs - context.nowMs, { type: 'schedule-due', pipeline, cron, atMs });
}

/** Sets the timer for its next time. Returns the schedule, unless that has been removed. */
export function skipSchedule(tenant: TenantActor, due: ScheduleDue): Schedule | undefined {
  const { pipeline, cron, atMs } = due;
  const schedules = pipelinesOf(tenant).find(({ name }) => name === pipeline)?.schedules;
  const schedule = schedules?.find((one) => one.cron === cron);

  // A timer can fire a little early, and a clock can be set back.
  if (schedule) setNext(tenant, pipeline, schedule, Math.max(tenant.context.nowMs, atMs));
  return schedule;
}

/** After a restore, past times start nothing, since the old site may have run them after the backup was made. */
export function forgetPastTimes({ restoredAtMs, tipQuestions, context }: TenantActor): void {
  restoredAtMs.set(context.nowMs);
  for (const [ticket, { command }] of tipQuestions.entries())
    if (command === undefined) tipQuestions.delete(ticket);
}

export function onScheduleDue(tenant: TenantActor, message: ScheduleDue): void {
  const { context } = tenant;
  const { pipeline, cron, atMs } = message;
  const schedule = skipSchedule(tenant, message);
  if (!schedule || atMs < tenant.restoredAtMs.get()) return;

  for (const { connection, project, pipelines, branches = [] } of tenant.projects.values()) {
    if (!pipelines.includes(pipeline)) continue;

    // A project's default branch is the first in its list.
    for (const name of schedule.isForDefaultBranch ? branches.slice(0, 1) : branches) {
      const branch = { connection, project, branch: name };
      const delayMs = hash(branchKey(branch)) % (schedule.jitterSeconds * 1000 + 1);
      const { dereference } = schedule;
      const due = { type: 'branch-due', pipeline, branch, dereference, atMs: atMs + delayMs } as const;

      if (delayMs === 0) onBranchDue(tenant, due);
      else context.setTimer(JSON.stringify([pipeline, cron, atMs, branchKey(branch)]), delayMs, due);
    }
  }
}

export function onBranchDue(tenant: TenantActor, due: BranchDue): void {
  const { pipeline, branch, dereference, atMs = 0 } = due;
  // While a tip cannot be read, one request stands for all the times that fall due.
  const ticket = JSON.stringify([pipeline, branchKey(branch)]);
  if (atMs < tenant.restoredAtMs.get() || tenant.tipQuestions.has(ticket)) return;

  offerTip(tenant, { pipeline, branch, event: tenant.context.newId(), oncePerRef: !dereference }, ticket);
}

/** This hash (FNV-1a) gives each branch the same delay every time, so that its runs are evenly spaced. */
function hash(text: string): number {
  let value = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) value = Math.imul(value ^ text.charCodeAt(at), 0x01000193);
  return value >>> 0;
}
