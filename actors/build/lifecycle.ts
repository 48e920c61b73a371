/** A build takes its semaphores, has its back end run it, and gives everything back in the one place where it ends. */
import type { BuildOutcome } from '../../model/job.ts';
import { SEMAPHORES } from '../addresses.ts';
import type { BuildNews } from '../queue-item/messages.ts';
import type { Build } from './state.ts';

export function startBuild(build: Build): void {
  const { context } = build;
  const { job, tested, awaitedBy } = build.order.get();
  const { semaphores = [] } = job;

  if (semaphores.length === 0) return beginAttempts(build);

  const { event, tenant } = tested;
  const names = semaphores.map(({ name }) => name).join(' and ');
  context.send(SEMAPHORES, { type: 'acquire', build: context.self, event, tenant, semaphores, awaitedBy });
  notifyItem(build, { kind: 'queued', waitingFor: `the semaphore ${names}` });
}

export function beginAttempts(build: Build): void {
  const isNoop = build.order.get().job.definition === undefined;

  if (isNoop) endBuild(build, { result: 'SUCCESS', durationMs: 0 });
  else build.runner.begin(build);
}

export function cancelBuild(build: Build): void {
  build.cancelled.set(true);

  // The build keeps its slot and semaphores for as long as the job may still be running.
  if (build.runner.hasAttempt()) build.runner.cancel(build);
  else endBuild(build);
}

/** A build that was cancelled ends without an outcome. */
export function endBuild(build: Build, outcome?: BuildOutcome): void {
  const { context, runner, order } = build;

  runner.release(build, outcome);
  if (order.get().job.semaphores?.length) context.send(SEMAPHORES, { type: 'release', build: context.self });
  if (outcome) notifyItem(build, { kind: 'ended', outcome });
  context.stop();
}

export function notifyItem({ order, cancelled, context }: Build, news: BuildNews): void {
  const { item, jobId } = order.get();
  if (!cancelled.get()) context.send(item, { type: 'build-news', jobId, build: context.self, news });
}
