/** What an item tells monitoring, and the log, of its builds. Each reads the job's progress as it now stands. */
import { observe, type JobName } from '../../model/facts.ts';
import type { BuildResult } from '../../model/job.ts';
import { labelOf, targetOf } from '../../model/speculation.ts';
import { progressOf, type Item, type Job } from './state.ts';
import { subjectOf } from './tested.ts';

export function observeStart(item: Item, job: Job): void {
  const { context } = item;
  const { event, enqueuedAtMs, receivedAtMs } = item.order.get();
  const since = (timeMs?: number) => (timeMs === undefined ? undefined : context.nowMs - timeMs);

  const { queuedAtMs, gearman } = progressOf(item, job.id);
  const [waitMs, nodeLabel] = [since(queuedAtMs), gearman?.nodeLabels ?? labelsOf(job)];
  observe(context, { type: 'build-started', ...nameOf(item, job), waitMs, nodeLabel }, event);
  log(item, job, 'started');

  if (item.hasRun.get()) return;
  item.hasRun.set(true);
  const times = { sinceEnqueuedMs: context.nowMs - enqueuedAtMs, sinceReceivedMs: since(receivedAtMs) };
  observe(context, { type: 'first-job-started', ...times }, event);
}

export function observeEnd(item: Item, job: Job, result: BuildResult | 'RETRY'): void {
  const { id, event } = item.order.get();
  const { uuid } = progressOf(item, job.id);
  const attempt = { item: id, build: uuid, result, durationMs: durationOf(item, job) };

  observe(item.context, { type: 'build-ended', ...nameOf(item, job), ...attempt }, event);
  if (uuid !== undefined) log(item, job, `ended: ${result}`);
}

/** What these jobs have done so far will count for nothing. Those that have a build end here. */
export function observeDiscarded(
  item: Item,
  jobs: readonly Job[],
  cause: 'reset' | 'dequeue' | 'retry',
): void {
  let machineMs = 0;

  for (const job of jobs) {
    machineMs += machineMsOf(item, job);
    if (progressOf(item, job.id).build) observeEnd(item, job, 'CANCELED');
  }
  if (machineMs > 0) observe(item.context, { type: 'work-discarded', cause, machineMs });
}

/** The attempt is over, and another follows. */
export function observeRetry(item: Item, job: Job): void {
  observe(item.context, { type: 'work-discarded', cause: 'retry', machineMs: machineMsOf(item, job) });
  observeEnd(item, job, 'RETRY');
}

/** A job with no nodes counts as one machine. */
export function machineMsOf(item: Item, job: Job): number {
  return (durationOf(item, job) ?? 0) * Math.max(1, labelsOf(job).length);
}

/** Nothing, unless an executor has taken it up. */
function durationOf(item: Item, job: Job): number | undefined {
  const { uuid, startedAtMs, durationMs } = progressOf(item, job.id);
  if (uuid === undefined || startedAtMs === undefined) return undefined;
  return durationMs ?? item.context.nowMs - startedAtMs;
}

function nameOf(item: Item, job: Job): JobName {
  const { branch = '', ...project } = targetOf(subjectOf(item, job));
  return { ...project, branch, job: job.plan.name };
}

function labelsOf({ plan }: Job): string[] {
  return plan.nodesets?.[0]?.nodes.map(({ label }) => label) ?? [];
}

function log(item: Item, job: Job, what: string): void {
  const change = labelOf(subjectOf(item, job));
  const about = { change, build: progressOf(item, job.id).uuid };
  item.context.log('info', `${job.plan.name} for ${change} ${what}.`, item.order.get().event, about);
}
