/** Deals with jobs that fail by chance: runs them again, tells the tenant of their results, and applies quarantines. */
import { covers } from '../../model/builds/flakes.ts';
import { sealedOf } from '../../model/builds/returned.ts';
import { observe } from '../../model/facts.ts';
import type { BuildOutcome, BuildResult } from '../../model/job.ts';
import { projectOf } from '../../model/speculation.ts';
import { formatTime } from '../../model/values/time.ts';
import { tenantAt } from '../addresses.ts';
import { subjectOf } from './build-context.ts';
import { machineMsOf, observeRetry } from './facts.ts';
import { recordAttempt } from './history.ts';
import { progressOf, type BuildsetJob, type TestedItem } from './state.ts';

/** The results that are the job's own doing. The others are the site's fault, and `attempts` covers them. */
const FAILURES: readonly BuildResult[] = ['FAILURE', 'POST_FAILURE', 'TIMED_OUT', 'UNSTABLE'];

/** A pass that has returned more than this is not kept for reuse. */
const MAX_KEPT_CHARACTERS = 8192;

/** Once the item is known to fail, another try could not save it. */
export function mayRetry(item: TestedItem, { id, plan }: BuildsetJob): boolean {
  const used = item.failedTries.get(id)?.length ?? 0;
  return used < (plan.retriesOnFailure ?? 0) && !item.told.get().includes('failing');
}

/** Sets a job that has failed back to `waiting`, if it has a retry left. Returns true if it did. */
export function retryFailure(
  item: TestedItem,
  job: BuildsetJob,
  { result, detail, logUrl, durationMs }: BuildOutcome,
): boolean {
  if (!FAILURES.includes(result) || !mayRetry(item, job)) return false;

  const progress = progressOf(item, job.id);
  const failed = { result, uuid: progress.uuid, logUrl: logUrl ?? progress.logUrl, durationMs };
  item.failedTries.set(job.id, [...(item.failedTries.get(job.id) ?? []), failed]);

  recordAttempt(item, job, {
    result: 'RETRY',
    detail: `${result}, and so it was run again. ${detail ?? ''}`.trim(),
  });
  observeRetry(item, job);
  observe(item.context, { type: 'failure-retried', job: job.plan.name });
  item.progress.set(job.id, { state: 'waiting', tries: progress.tries });
  return true;
}

export function resultKey({ plan }: BuildsetJob, inputs: string): string {
  return `${plan.fingerprint ?? ''} ${inputs}`;
}

/** The tenant keeps results to find flaky jobs and for reuse. Call this before the job's progress is replaced. */
export function sendResultToTenant(
  item: TestedItem,
  job: BuildsetJob,
  { result, inputs, logUrl, returned }: BuildOutcome,
): void {
  const { uuid, returned: served } = progressOf(item, job.id);
  const hasPassed = result === 'SUCCESS';
  if (job.plan.fingerprint === undefined || uuid === undefined || !(hasPassed || FAILURES.includes(result)))
    return;

  // What a paused job has served is gone with it, and sealed data opens only in its own buildset.
  const standsAlone = served === undefined && sealedOf(returned).length === 0;
  const isReusable = job.plan.reuseMs !== undefined && inputs !== undefined && standsAlone;

  item.context.send(tenantAt(item.origin.get().tenant), {
    type: 'job-result',
    // Without a digest, only the tries of one buildset are known to be alike.
    key: resultKey(job, inputs ?? `${item.buildset.get()} ${job.id}`),
    job: job.plan.name,
    project: projectOf(subjectOf(item, job)).project,
    hasPassed,
    postReview: item.test.postReview,
    uuid,
    machineMs: machineMsOf(item, job),
    ...(isReusable &&
      JSON.stringify(returned ?? {}).length <= MAX_KEPT_CHARACTERS && { reusable: { logUrl, returned } }),
  });
}

/** A job that others depend on keeps its vote, or its failure would let a change merge without them. */
export function withQuarantines(item: TestedItem, jobs: readonly BuildsetJob[]): readonly BuildsetJob[] {
  const { quarantines } = item.test;
  if (!quarantines) return jobs;

  return jobs.map((job) => {
    const { project } = projectOf(subjectOf(item, job));
    const quarantine = quarantines.find((one) => covers(one, job.plan.name, project));
    if (!quarantine) return job;

    const words = `It is in quarantine until ${formatTime(quarantine.untilMs)}`;
    const children = jobs.filter(({ parents }) => parents.some(({ id }) => id === job.id));
    if (children.length === 0 || !job.plan.voting)
      return { ...job, plan: { ...job.plan, voting: false }, quarantine: `${words}: ${quarantine.reason}` };

    const names = [...new Set(children.map(({ plan }) => plan.name))];
    const because = `${names.join(', ')} ${names.length > 1 ? 'depend' : 'depends'} on it`;
    return { ...job, quarantine: `${words}, but keeps its vote, because ${because}.` };
  });
}
