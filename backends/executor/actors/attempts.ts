/** Grants attempts to executors, and decides whether an attempt that has ended is the last. */
import { executorQueue, POOL, SEMAPHORES } from '../../../actors/addresses.ts';
import { endBuild, notifyItem } from '../../../actors/build/lifecycle.ts';
import { mayRetry, waitOutFault } from '../../../actors/build/retries.ts';
import { describeAmounts } from '../../../model/builds/resources.ts';
import type { AttemptOutcome } from '../../../model/job.ts';
import type { GrantedNodes } from '../../../model/node.ts';
import { projectOf } from '../../../model/speculation.ts';
import type { AttemptNeeds, ExecutorId } from '../../../model/work/executor.ts';
import type { ExecutorBuild } from './state.ts';

export function claimSlot(build: ExecutorBuild): void {
  const { context } = build;
  const { job, tested, standing, awaitedBy } = build.order.get();
  const { nodesets, needs, semaphores = [] } = job;
  const { connection, project } = projectOf(tested.subject);

  context.send(POOL, {
    type: 'claim-slot',
    build: context.self,
    event: tested.event,
    tenant: tested.tenant,
    awaitedBy,
    nodesets,
    ...(nodesets && { project: { connection, project } }),
    holdsSemaphores: semaphores.length > 0,
    ...(needs && { needs }),
    ...standing,
  });
  notifyItem(build, { kind: 'queued', waitingFor: nodesets ? 'nodes' : awaitedExecutor(build) });
}

/** Words what a build waits for, such as `an executor with containers and room for 2G of memory`. */
export function awaitedExecutor({ order }: ExecutorBuild, zone?: string): string {
  const { containers, ...share } = order.get().job.needs ?? {};
  const amounts = describeAmounts(share).join(' and ');
  const traits = [containers && 'containers', amounts && `room for ${amounts}`].filter(Boolean).join(' and ');

  const executor = zone === undefined ? 'an executor' : `an executor of the zone ${zone}`;
  return traits ? `${executor} with ${traits}` : executor;
}

export function grantAttempt(build: ExecutorBuild, executor: ExecutorId, nodeset?: GrantedNodes): void {
  const { job, tested, inherited } = build.order.get();
  if (job.definition === undefined) return;

  const id = build.context.newId();
  build.attempt.set({ id, executor });
  build.context.request(executorQueue(executor.node), {
    type: 'run-attempt',
    attempt: id,
    executor,
    number: build.retries.get() + 1,
    maxAttempts: job.attempts,
    voting: job.voting,
    ...(job.fingerprint !== undefined && { digestsInputs: true }),
    holdsSemaphores: (job.semaphores?.length ?? 0) > 0,
    definition: job.definition,
    context: tested,
    inherited,
    nodeset,
  });
}

export function onAttemptEnded(build: ExecutorBuild, outcome: AttemptOutcome): void {
  const { result } = outcome;

  if (build.cancelled.get()) return endBuild(build);
  if (build.doomed.get() && ['SUCCESS', 'RETRY', 'ABORTED'].includes(result)) {
    const { fault, ...rest } = outcome;
    return endBuild(build, { ...rest, result: 'FAILURE', detail: 'Its output showed a failure.' });
  }

  if (outcome.fault) {
    // The build keeps its semaphores while it waits, and so goes on as if it had just got them.
    if (waitOutFault(build, outcome.fault, outcome, { type: 'semaphores-acquired' })) releaseAttempt(build);
  } else if (result !== 'ABORTED' && result !== 'RETRY') {
    endBuild(build, { ...outcome, result });
  } else if (mayRetry(build, result === 'RETRY' ? 'retries' : 'losses', outcome)) {
    releaseAttempt(build);
    claimSlot(build);
  }
}

export function onAttemptLost(build: ExecutorBuild): void {
  onAttemptEnded(build, { result: 'ABORTED', detail: 'Its executor went away.', durationMs: 0 });
}

function releaseAttempt(build: ExecutorBuild): void {
  releaseStep(build);
  build.attempt.set(undefined);
  build.context.send(POOL, { type: 'release-slot', build: build.context.self });
}

/** Asks for the semaphores of one playbook or script, after giving back those of the step before. */
export function claimForStep(build: ExecutorBuild, { attempt, step, semaphores }: AttemptNeeds): void {
  const { context } = build;
  const { event, tenant } = build.order.get().tested;

  releaseStep(build);
  if (semaphores.length === 0) return;

  build.hasStepClaim.set(true);
  const claim = { build: context.self, event, tenant, semaphores, awaitedBy: [], step: { attempt, step } };
  context.send(SEMAPHORES, { type: 'acquire', ...claim });
}

export function releaseStep({ hasStepClaim, context }: ExecutorBuild): void {
  if (!hasStepClaim.get()) return;
  hasStepClaim.set(false);
  context.send(SEMAPHORES, { type: 'release', build: context.self, ofStep: true });
}
