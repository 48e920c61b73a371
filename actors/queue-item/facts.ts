/** Tells monitoring and the log of an item's builds. Each function reads the job's progress as it now stands. */
import { observe, type JobName } from '../../model/facts.ts';
import type { BuildResult } from '../../model/job.ts';
import { labelOf, targetOf } from '../../model/speculation.ts';
import { subjectOf } from './build-context.ts';
import { progressOf, type BuildsetJob, type TestedItem } from './state.ts';

export function observeStart(item: TestedItem, job: BuildsetJob): void {
  const { context } = item;
  const { event, enqueuedAtMs, receivedAtMs } = item.origin.get();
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

export function observeEnd(item: TestedItem, job: BuildsetJob, result: BuildResult | 'RETRY'): void {
  const { id, event } = item.origin.get();
  const { uuid } = progressOf(item, job.id);
  const attempt = { item: id, build: uuid, result, durationMs: durationOf(item, job) };

  observe(item.context, { type: 'build-ended', ...nameOf(item, job), ...attempt }, event);
  if (uuid !== undefined) log(item, job, `ended: ${result}`);
}

/** What these jobs have done so far will count for nothing. Their builds are counted as cancelled. */
export function observeDiscarded(
  item: TestedItem,
  jobs: readonly BuildsetJob[],
  cause: 'reset' | 'dequeue' | 'retry',
): void {
  let machineMs = 0;

  for (const job of jobs) {
    machineMs += machineMsOf(item, job);
    if (progressOf(item, job.id).build) observeEnd(item, job, 'CANCELED');
  }
  if (machineMs > 0) observe(item.context, { type: 'work-discarded', cause, machineMs });
}

/** Counts an attempt that is over, and that another will follow. */
export function observeRetry(item: TestedItem, job: BuildsetJob): void {
  observe(item.context, { type: 'work-discarded', cause: 'retry', machineMs: machineMsOf(item, job) });
  observeEnd(item, job, 'RETRY');
}

/** A job with no nodes counts as one machine. */
export function machineMsOf(item: TestedItem, job: BuildsetJob): number {
  return (durationOf(item, job) ?? 0) * Math.max(1, labelsOf(job).length);
}

/** A job has no duration until its build has started. */
function durationOf(item: TestedItem, job: BuildsetJob): number | undefined {
  const { uuid, startedAtMs, durationMs } = progressOf(item, job.id);
  if (uuid === undefined || startedAtMs === undefined) return undefined;
  return durationMs ?? item.context.nowMs - startedAtMs;
}

function nameOf(item: TestedItem, job: BuildsetJob): JobName {
  const { branch = '', ...project } = targetOf(subjectOf(item, job));
  return { ...project, branch, job: job.plan.name };
}

function labelsOf({ plan }: BuildsetJob): string[] {
  return plan.nodesets?.[0]?.nodes.map(({ label }) => label) ?? [];
}

function log(item: TestedItem, job: BuildsetJob, what: string): void {
  const change = labelOf(subjectOf(item, job));
  const about = { change, build: progressOf(item, job.id).uuid };
  item.context.log('info', `${job.plan.name} for ${change} ${what}.`, item.origin.get().event, about);
}
