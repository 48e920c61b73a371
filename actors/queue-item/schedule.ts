/** Decides which jobs start, are skipped or go on, and what their results mean for the item. */
import { childJobsOf, warningsOf } from '../../model/builds/returned.ts';
import type { BuildMessage } from '../build/messages.ts';
import { requestArtifacts } from './artifacts.ts';
import { finishJob } from './builds.ts';
import { descendantsOf } from './graph.ts';
import { returnedBy } from './returned.ts';
import { reuseOrStart } from './reuse.ts';
import {
  notifyPipelineOnce,
  progressOf,
  type BuildsetJob,
  type JobProgress,
  type TestedItem,
} from './state.ts';
import { describeJobs } from './view.ts';

type Readiness = 'ready' | 'waiting' | 'skipped' | 'orphaned';

/** Each parent gives a job some readiness. The first of these that any parent gives is the one that counts. */
const STRONGEST_FIRST: readonly Readiness[] = ['orphaned', 'skipped', 'waiting'];

export function advanceJobs(item: TestedItem): void {
  if (item.jobs.get().length === 0 || item.told.get().includes('finished')) return;

  failFast(item);
  while (item.jobs.get().filter((job) => advanceJob(item, job)).length > 0);
  failStranded(item);
  judge(item);
}

/** Returns true if the job has just ended, which may let others move. */
function advanceJob(item: TestedItem, job: BuildsetJob): boolean {
  const progress = progressOf(item, job.id);
  if (progress.paused) resumeWhenUnneeded(item, job, progress);
  if (progress.state !== 'waiting') return false;

  const readiness = readinessOf(item, job);
  if (readiness === 'waiting') return false;

  if (readiness !== 'ready') finishJob(item, job, { result: 'SKIPPED', orphaned: readiness === 'orphaned' });
  else if (job.plan.requires?.length) requestArtifacts(item, job, job.plan.requires);
  else reuseOrStart(item, job);
  return readiness !== 'ready';
}

function readinessOf(item: TestedItem, job: BuildsetJob): Readiness {
  const byParent = job.parents.map(({ id, soft }): Readiness => {
    const { result, paused, returned, orphaned, doomed } = progressOf(item, id);

    if (doomed) return 'orphaned';
    if (result === 'SUCCESS' || paused) {
      return (childJobsOf(returned)?.includes(job.plan.name) ?? true) ? 'ready' : 'skipped';
    }
    if (result === undefined) return 'waiting';
    if (result !== 'SKIPPED' || orphaned) return 'orphaned';
    return soft ? 'ready' : 'skipped';
  });
  return STRONGEST_FIRST.find((readiness) => byParent.includes(readiness)) ?? 'ready';
}

function resumeWhenUnneeded(item: TestedItem, job: BuildsetJob, progress: JobProgress): void {
  const isDone = ({ id }: BuildsetJob): boolean => progressOf(item, id).state === 'done';
  if (!progress.build || !descendantsOf(item.jobs.get(), job).every(isDone)) return;

  item.context.send<BuildMessage>(progress.build, { type: 'resume-build' });
  item.progress.set(job.id, { ...progress, paused: false });
}

function hasFailed(item: TestedItem, { id, plan }: BuildsetJob): boolean {
  const { result } = progressOf(item, id);
  return plan.voting && result !== undefined && result !== 'SUCCESS' && result !== 'SKIPPED';
}

function failFast(item: TestedItem): void {
  const culprit = item.jobs.get().find((job) => job.plan.failsFast && hasFailed(item, job));
  if (!culprit) return;

  for (const job of item.jobs.get()) {
    if (progressOf(item, job.id).state === 'done') continue;
    finishJob(item, job, {
      result: 'CANCELED',
      detail: `${culprit.plan.name} failed, and fail-fast is set.`,
    });
  }
}

/** Joining the graphs of a cycle's changes can make jobs wait for one another. */
function failStranded(item: TestedItem): void {
  const unfinished = item.jobs.get().filter(({ id }) => progressOf(item, id).state !== 'done');
  const isIdle = ({ state, paused }: JobProgress): boolean => state === 'waiting' || paused === true;
  if (!unfinished.every(({ id }) => isIdle(progressOf(item, id)))) return;

  const detail = 'The jobs of this cycle wait for one another. Set "deduplicate: false" on one of them.';
  for (const job of unfinished) finishJob(item, job, { result: 'ERROR', detail });
}

function judge(item: TestedItem): void {
  const jobs = item.jobs.get();
  const isDone = ({ id }: BuildsetJob): boolean => progressOf(item, id).state === 'done';
  const culprit = jobs.find(
    (job) => hasFailed(item, job) || (job.plan.voting && progressOf(item, job.id).doomed),
  );

  if (jobs.every(isDone)) {
    const warnings = jobs.flatMap(({ id }) => warningsOf(progressOf(item, id).returned));
    const verdict = { result: culprit ? 'FAILURE' : 'SUCCESS', warnings, ...returnedBy(item) } as const;
    return notifyPipelineOnce(item, {
      kind: 'finished',
      verdict: { ...verdict, jobs: describeJobs(item, item.test) },
    });
  }

  const holders = jobs.filter(({ plan }) => plan.holdsFollowingChanges);
  if (culprit) notifyPipelineOnce(item, { kind: 'failing', job: culprit.plan.name });
  else if (holders.length > 0 && holders.every(isDone)) notifyPipelineOnce(item, { kind: 'hold-lifted' });
}
