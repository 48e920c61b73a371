/** A build takes its semaphores, then a slot, and gives back both in the one place where it ends. */
import type { BuildOutcome } from '../../model/job.ts';
import { executorQueue, POOL, SEMAPHORES } from '../addresses.ts';
import type { BuildNews } from '../queue-item/messages.ts';
import type { Build } from './state.ts';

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

  const urgent = awaitedBy.length > 0;
  context.send(POOL, { type: 'claim-slot', build: context.self, event: tested.event, urgent, ...standing });
  tell(build, { kind: 'queued', waitingFor: 'an executor' });
}

export function cancel(build: Build): void {
  build.cancelled.set(true);

  // Its slot and semaphores stay taken for as long as the job may still be running.
  if (build.attempt.get()) signalAttempt(build, 'cancel-attempt');
  else end(build);
}

export function signalAttempt(build: Build, type: 'cancel-attempt' | 'resume-attempt'): void {
  const attempt = build.attempt.get();
  if (attempt) build.context.request(executorQueue(attempt.executor.node), { type, attempt: attempt.id });
}

export function end(build: Build, outcome?: BuildOutcome): void {
  const { context } = build;
  const { job } = build.order.get();

  if (job.definition !== undefined) context.send(POOL, { type: 'release-slot', build: context.self });
  if (job.semaphores?.length) context.send(SEMAPHORES, { type: 'release', build: context.self });
  if (outcome) tell(build, { kind: 'ended', outcome });
  context.stop();
}

export function tell(build: Build, news: BuildNews): void {
  const { item, jobId } = build.order.get();
  if (!build.cancelled.get())
    build.context.send(item, { type: 'build-news', jobId, build: build.context.self, news });
}
