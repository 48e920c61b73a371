/** Gets a build a slot and nodes from the pool, and follows each attempt on its executor. */
import { executorQueue, POOL, SEMAPHORES } from '../../../actors/addresses.ts';
import { endBuild, notifyItem, startBuild } from '../../../actors/build/lifecycle.ts';
import type { ExecutorNews } from '../../../actors/build/messages.ts';
import type { RunnerFactory } from '../../../actors/build/state.ts';
import { failureIn } from '../../../model/faults/failure.ts';
import type { BuildOutcome, BuildResult } from '../../../model/job.ts';
import {
  awaitedExecutor,
  claimForStep,
  claimSlot,
  grantAttempt,
  onAttemptEnded,
  onAttemptLost,
  releaseStep,
} from './attempts.ts';
import { executorTables, signalAttempt, type Attempt, type ExecutorBuild } from './state.ts';

/** The results after which an autohold keeps the nodes. */
const HELD_RESULTS: readonly BuildResult[] = ['FAILURE', 'POST_FAILURE', 'TIMED_OUT', 'RETRY_LIMIT'];

type AttemptMessage = Extract<ExecutorNews, { attempt: string }>;

export const executorRunner: RunnerFactory<ExecutorNews> = (storage) => {
  const tables = executorTables(storage);

  return {
    hasAttempt: () => tables.attempt.get() !== undefined,
    begin: (build) => claimSlot({ ...build, ...tables }),
    cancel: (build) => signalAttempt({ ...build, ...tables }, 'cancel-attempt'),
    resume: (build) => signalAttempt({ ...build, ...tables }, 'resume-attempt'),
    release: (build, outcome) => release({ ...build, ...tables }, outcome),

    receive(build, message) {
      const attempt = tables.attempt.get();

      if (!('attempt' in message)) receive({ ...build, ...tables }, message);
      else if (message.attempt === attempt?.id) onAttemptNews({ ...build, ...tables }, attempt, message);
    },
  };
};

function receive(build: ExecutorBuild, message: Exclude<ExecutorNews, AttemptMessage>): void {
  switch (message.type) {
    case 'nodes-ready':
      return notifyItem(build, { kind: 'queued', waitingFor: awaitedExecutor(build, message.zone) });
    case 'nodes-refused':
      return endBuild(build, { result: 'NODE_FAILURE', detail: message.reason, durationMs: 0 });
    case 'step-back':
      build.context.send(SEMAPHORES, { type: 'release', build: build.context.self });
      return startBuild(build);
    case 'slot-granted':
      return grantAttempt(build, message.executor, message.nodes);

    case 'executor-lost':
      if (build.attempt.get()?.executor.incarnation !== message.executor.incarnation) return;
      // The executor may only be cut off, and still be running the job.
      signalAttempt(build, 'cancel-attempt');
      return onAttemptLost(build);

    case 'work-failed':
      if (message.request.attempt !== build.attempt.get()?.id) return;
      // The request may have been for an attempt that is running.
      if (!build.cancelled.get()) signalAttempt(build, 'cancel-attempt');
      return onAttemptEnded(build, { result: 'ABORTED', fault: failureIn(message), durationMs: 0 });
  }
}

function onAttemptNews(build: ExecutorBuild, attempt: Attempt, message: AttemptMessage): void {
  switch (message.type) {
    case 'attempt-started':
      return notifyItem(build, { kind: 'started', uuid: attempt.id, logUrl: message.logUrl });

    case 'attempt-refused':
      build.context.send(POOL, { type: 'executor-gone', executor: attempt.executor });
      return onAttemptLost(build);

    case 'attempt-paused':
      build.context.send(POOL, { type: 'lend-slot', build: build.context.self });
      return notifyItem(build, { kind: 'paused', returned: message.returned });

    case 'attempt-failing':
      build.doomed.set(true);
      return notifyItem(build, { kind: 'doomed' });

    case 'attempt-needs':
      return claimForStep(build, message);

    case 'step-semaphores-acquired':
      return build.context.request(executorQueue(attempt.executor.node), { ...message, type: 'start-step' });

    case 'attempt-ended':
      return onAttemptEnded(build, message.outcome);
  }
}

function release(build: ExecutorBuild, outcome: BuildOutcome | undefined): void {
  const { job, tested } = build.order.get();
  if (job.definition === undefined) return;

  const mayBeHeld = job.nodesets && outcome && HELD_RESULTS.includes(outcome.result);
  const failure = mayBeHeld
    ? { job: job.name, subject: tested.subject, uuid: build.attempt.get()?.id }
    : undefined;

  build.context.send(POOL, { type: 'release-slot', build: build.context.self, failure });
  releaseStep(build);
}
