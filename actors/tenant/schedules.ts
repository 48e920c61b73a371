/** Timer triggers. A timer is part of the tenant's state, so a time that passed during a restart fires once. */
import { branchKey } from '../../model/change.ts';
import type { PipelineSpec } from '../../model/pipeline.ts';
import { nextTimeMs, type Schedule } from '../../model/schedule.ts';
import type { BranchDue, ScheduleDue } from './messages.ts';
import { pipelinesOf } from './routing.ts';
import type { Tenant } from './state.ts';
import { offerTip } from './tips.ts';

function timerName(pipeline: string, cron: string): string {
  return JSON.stringify([pipeline, cron]);
}

/** A timer that stays is left alone: setting it again would lose a time that has just passed. */
export function followSchedules(tenant: Tenant, pipelines: readonly PipelineSpec[]): void {
  const outdated = new Set(tenant.schedules.entries().map(([name]) => name));

  for (const { name, schedules = [] } of pipelines) {
    for (const schedule of schedules) {
      const timer = timerName(name, schedule.cron);
      outdated.delete(timer);
      if (!tenant.schedules.has(timer)) setNext(tenant, name, schedule);
    }
  }

  for (const timer of outdated) {
    tenant.context.cancelTimer(timer);
    tenant.schedules.delete(timer);
  }
}

function setNext(
  { context, schedules }: Tenant,
  pipeline: string,
  schedule: Schedule,
  afterMs = context.nowMs,
): void {
  const { cron } = schedule;
  const atMs = nextTimeMs(schedule, afterMs);
  if (atMs === undefined) return;

  schedules.set(timerName(pipeline, cron), true);
  context.setTimer(timerName(pipeline, cron), atMs - context.nowMs, {
    type: 'schedule-due',
    pipeline,
    cron,
    atMs,
  });
}

export function scheduleIsDue(tenant: Tenant, { pipeline, cron, atMs }: ScheduleDue): void {
  const { context } = tenant;
  const schedules = pipelinesOf(tenant).find(({ name }) => name === pipeline)?.schedules;
  const schedule = schedules?.find((one) => one.cron === cron);
  if (!schedule) return;

  // A timer can fire a little early, and a clock can be set back.
  setNext(tenant, pipeline, schedule, Math.max(context.nowMs, atMs));

  for (const { connection, project, pipelines, branches = [] } of tenant.projects.values()) {
    if (!pipelines.includes(pipeline)) continue;

    // The default branch is the first.
    for (const name of schedule.isForDefaultBranch ? branches.slice(0, 1) : branches) {
      const branch = { connection, project, branch: name };
      const due = { type: 'branch-due', pipeline, branch, dereference: schedule.dereference } as const;
      const delayMs = hash(branchKey(branch)) % (schedule.jitterSeconds * 1000 + 1);

      if (delayMs === 0) branchIsDue(tenant, due);
      else context.setTimer(JSON.stringify([pipeline, cron, atMs, branchKey(branch)]), delayMs, due);
    }
  }
}

export function branchIsDue(tenant: Tenant, { pipeline, branch, dereference }: BranchDue): void {
  offerTip(tenant, { pipeline, branch, event: tenant.context.newId(), oncePerRef: !dereference });
}

/** FNV-1a. It gives each branch the same delay every time, so that its runs are evenly spaced. */
function hash(text: string): number {
  let value = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) value = Math.imul(value ^ text.charCodeAt(at), 0x01000193);
  return value >>> 0;
}
