/** A build takes its semaphores, then nodes and a slot, and gives all back in the one place where it ends. */
import type { BuildOutcome, BuildResult } from '../../model/job.ts';
import { projectOf } from '../../model/speculation.ts';
import type { AttemptNeeds } from '../../model/work/executor.ts';
import { executorQueue, GEARMAN, LAUNCHER, POOL, SEMAPHORES } from '../addresses.ts';
import type { BuildNews } from '../queue-item/messages.ts';
import type { Build } from './state.ts';

/** The results after which an autohold keeps the nodes. */
const WORTH_A_LOOK: readonly BuildResult[] = ['FAILURE', 'POST_FAILURE', 'TIMED_OUT', 'RETRY_LIMIT'];

export const WAITS_FOR_WORKER: BuildNews = { kind: 'queued', waitingFor: 'a Gearman worker' };

export function start(build: Build): void {
  const { context } = build;
  const { job, tested, awaitedBy } = build.order.get();
  const { semaphores = [] } = job;

  if (semaphores.length === 0) return claimSlot(build);

  const { event, tenant } = tested;
  context.send(SEMAPHORES, { type: 'acquire', build: context.self, event, tenant, semaphores, awaitedBy });
  tell(build, {
    kind: 'queued',
    waitingFor: `the semaphore ${semaphores.map(({ name }) => name).join(' and ')}`,
  });
}

export function claimSlot(build: Build): void {
  const { context } = build;
  const { job, tested, standing, awaitedBy } = build.order.get();

  if (job.definition === undefined) return end(build, { result: 'SUCCESS', durationMs: 0 });
  if (job.usesGearman) return joinGearman(build);

  const { event, tenant } = tested;
  const { nodesets, semaphores = [] } = job;
  const { connection, project } = projectOf(tested.subject);
  const claim = {
    build: context.self,
    event,
    tenant,
    awaitedBy,
    nodesets,
    ...(nodesets && { project: { connection, project } }),
    holdsSemaphores: semaphores.length > 0,
  };
  context.send(POOL, { type: 'claim-slot', ...claim, ...standing });
  tell(build, { kind: 'queued', waitingFor: nodesets ? 'nodes' : 'an executor' });
}

function joinGearman(build: Build): void {
  const { event, tenant, buildset, future: branches, subject } = build.order.get().tested;
  const offering = {
    tenant,
    buildset,
    branches,
    moved: subject.kind === 'ref' ? projectOf(subject) : undefined,
  };

  build.context.send(GEARMAN, { type: 'join', build: build.context.self, event, offering });
  tell(build, WAITS_FOR_WORKER);
}

export function needForStep(build: Build, { attempt, step, semaphores }: AttemptNeeds): void {
  const { context } = build;
  const { event, tenant } = build.order.get().tested;

  releaseStep(build);
  if (semaphores.length === 0) return;

  build.hasStepClaim.set(true);
  const claim = { build: context.self, event, tenant, semaphores, awaitedBy: [], step: { attempt, step } };
  context.send(SEMAPHORES, { type: 'acquire', ...claim });
}

export function releaseStep({ hasStepClaim, context }: Build): void {
  if (!hasStepClaim.get()) return;
  hasStepClaim.set(false);
  context.send(SEMAPHORES, { type: 'release', build: context.self, ofStep: true });
}

export function cancel(build: Build): void {
  build.cancelled.set(true);

  // Its slot and semaphores stay taken for as long as the job may still be running.
  if (build.attempt.get() ?? build.submitted.get()) signalAttempt(build, 'cancel-attempt');
  else end(build);
}

export function signalAttempt(build: Build, type: 'cancel-attempt' | 'resume-attempt'): void {
  const attempt = build.attempt.get();
  if (attempt) build.context.request(executorQueue(attempt.executor.node), { type, attempt: attempt.id });

  const submitted = type === 'cancel-attempt' ? build.submitted.get() : undefined;
  if (submitted)
    build.context.request(LAUNCHER, {
      type: 'stop-build',
      attempt: submitted.id,
      running: submitted.running,
    });
}

export function end(build: Build, outcome?: BuildOutcome): void {
  const { context } = build;
  const { job, tested } = build.order.get();
  const mayBeHeld = job.nodesets && outcome && WORTH_A_LOOK.includes(outcome.result);
  const failure = mayBeHeld
    ? { job: job.name, subject: tested.subject, uuid: build.attempt.get()?.id }
    : undefined;

  if (job.usesGearman) context.send(GEARMAN, { type: 'leave', build: context.self });
  else if (job.definition !== undefined)
    context.send(POOL, { type: 'release-slot', build: context.self, failure });
  releaseStep(build);
  if (job.semaphores?.length) context.send(SEMAPHORES, { type: 'release', build: context.self });
  if (outcome) tell(build, { kind: 'ended', outcome });
  context.stop();
}

export function tell(build: Build, news: BuildNews): void {
  const { item, jobId } = build.order.get();
  if (!build.cancelled.get())
    build.context.send(item, { type: 'build-news', jobId, build: build.context.self, news });
}
