/** Starts and stops the builds of an item's jobs, and records their progress. */
import type { BuildOutcome, BuildResult } from '../../model/job.ts';
import { labelOf } from '../../model/speculation.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { ActorFailed } from '../../runtime/actor.ts';
import { BUILD, EXTERNAL } from '../addresses.ts';
import type { BuildMessage } from '../build/messages.ts';
import { artifactsMadeBy, buildContextOf, inheritanceOf, subjectOf } from './build-context.ts';
import { observeDiscarded, observeEnd, observeRetry, observeStart } from './facts.ts';
import { mayRetry, retryFailure, sendResultToTenant } from './flaky.ts';
import { ancestorsOf, descendantsOf } from './graph.ts';
import { recordAttempt } from './history.ts';
import type { ItemMessage } from './messages.ts';
import {
  notifyPipeline,
  notifyPipelineOnce,
  progressOf,
  type BuildsetJob,
  type JobProgress,
  type TestedItem,
} from './state.ts';

type BuildReport = Extract<ItemMessage, { type: 'build-news' }>;

export function startBuild(item: TestedItem, job: BuildsetJob, supplied: readonly JsonObject[] = []): void {
  const { context } = item;
  const awaitedBy = ancestorsOf(item.jobs.get(), job).flatMap(({ id }) => progressOf(item, id).build ?? []);

  const build = context.spawn(BUILD, context.newId(), {
    item: context.self,
    jobId: job.id,
    job: job.plan,
    tested: buildContextOf(item, job),
    inherited: inheritanceOf(item, job, supplied),
    standing: item.test.standing,
    awaitedBy,
    ...(item.failedTries.has(job.id) && { isRetry: true }),
  });
  context.send(build, { type: 'start-build' });
  item.progress.set(job.id, { state: 'queued', build, tries: progressOf(item, job.id).tries });
}

export function onBuildNews(item: TestedItem, { jobId, build, news }: BuildReport): void {
  const job = item.jobs.get().find(({ id }) => id === jobId);
  const progress = progressOf(item, jobId);
  if (!job || progress.build !== build) return;

  switch (news.kind) {
    case 'queued':
      if (progress.returned) restartDescendants(item, job);
      return item.progress.set(jobId, {
        state: 'queued',
        build,
        tries: progress.tries,
        waitingFor: news.waitingFor,
        queuedAtMs: item.context.nowMs,
      });

    case 'started': {
      const { uuid, logUrl, gearman } = news;
      const started = {
        uuid,
        logUrl,
        ...(gearman && { gearman }),
        startedAtMs: item.context.nowMs,
        tries: (progress.tries ?? 0) + 1,
      };
      item.progress.set(jobId, { ...progress, state: 'running', waitingFor: undefined, ...started });
      observeStart(item, job);
      return recordAttempt(item, job);
    }

    case 'updated': {
      const { kind, warning, ...shown } = news;
      item.progress.set(jobId, { ...progress, ...shown, detail: warning });
      if (shown.logUrl !== progress.logUrl) recordAttempt(item, job);
      if (warning !== undefined) warn(item, job, warning);
      return;
    }

    case 'retrying':
      recordAttempt(item, job, { result: 'RETRY', detail: news.detail });
      observeRetry(item, job);
      return item.progress.set(jobId, { ...progress, uuid: undefined });

    case 'paused':
      item.progress.set(jobId, { ...progress, paused: true, returned: news.returned });
      return provide(item, job);

    case 'doomed':
      return item.progress.set(jobId, { ...progress, doomed: !mayRetry(item, job) });

    case 'ended':
      item.progress.set(jobId, { ...progress, build: undefined });
      return onOutcome(item, job, news.outcome);
  }
}

function warn(item: TestedItem, job: BuildsetJob, warning: string): void {
  const subject = subjectOf(item, job);
  const text = `The job ${job.plan.name} is still waiting. ${warning}`;

  item.context.log('warn', `${labelOf(subject)}: ${text}`);
  if (subject.kind === 'change') notifyPipelineOnce(item, { kind: 'warning', change: subject.change, text });
}

function onOutcome(item: TestedItem, job: BuildsetJob, whole: BuildOutcome): void {
  const { inputs, exitStatus, ...outcome } = whole;
  const { returned: served } = progressOf(item, job.id);
  sendResultToTenant(item, job, whole);

  if (!retryFailure(item, job, outcome))
    finishJob(item, job, { ...outcome, returned: outcome.returned ?? served });
  else if (served) restartDescendants(item, job);
}

export function onBuildCrashed(item: TestedItem, { actor, reason }: ActorFailed): void {
  const job = item.jobs.get().find(({ id }) => progressOf(item, id).build === actor);
  if (job) finishJob(item, job, { result: 'ERROR', detail: `Sluice failed: ${reason}` });
}

/** Gives a job its result, and cancels its build if that still lives. */
export function finishJob(
  item: TestedItem,
  job: BuildsetJob,
  ending: Omit<JobProgress, 'state'> & { result: BuildResult },
): void {
  const { uuid, logUrl, startedAtMs, tries, gearman, external } = progressOf(item, job.id);

  cancelBuild(item, job);
  item.progress.set(job.id, {
    uuid,
    startedAtMs,
    tries,
    ...(gearman && { gearman }),
    ...(external && { external }),
    ...ending,
    logUrl: ending.logUrl ?? logUrl,
    state: 'done',
  });
  recordAttempt(item, job);
  observeEnd(item, job, ending.result);
  provide(item, job);
}

/** The external jobs of a buildset share a branch. It stays until now, so that deleting it does not slow the landing. */
export function releaseBuildset({ jobs, buildset, context }: TestedItem): void {
  if (jobs.get().some(({ plan }) => plan.external))
    context.send(EXTERNAL, { type: 'buildset-ended', buildset: buildset.get() });
}

function cancelBuild(item: TestedItem, job: BuildsetJob): void {
  const { build } = progressOf(item, job.id);
  if (build) item.context.send<BuildMessage>(build, { type: 'cancel-build' });
}

/**
 * A paused job is being tried again, and what it served its descendants is gone. Once the item is known to
 * fail, the descendants keep their results, because the items behind have acted on that failure.
 */
function restartDescendants(item: TestedItem, job: BuildsetJob): void {
  if (item.told.get().includes('failing')) return;

  const descendants = descendantsOf(item.jobs.get(), job);
  observeDiscarded(item, descendants, 'retry');

  for (const descendant of descendants) {
    if (progressOf(item, descendant.id).state === 'running')
      recordAttempt(item, descendant, { result: 'CANCELED' });
    cancelBuild(item, descendant);
    item.progress.delete(descendant.id);
  }
}

function provide(item: TestedItem, job: BuildsetJob): void {
  if (!job.plan.provides?.length) return;

  const { result = 'SUCCESS' } = progressOf(item, job.id);
  notifyPipeline(item, { kind: 'provided', jobId: job.id, result, artifacts: artifactsMadeBy(item, job) });
}
