import { failureIn, type Failure } from '../../model/faults/failure.ts';
import type { Behavior } from '../../runtime/actor.ts';
import { executorQueue, POOL, SEMAPHORES } from '../addresses.ts';
import { attemptEnded, attemptLost, grantAttempt } from './attempts.ts';
import { waitsOf } from './faults.ts';
import { hearOfGearman, submissionFailed } from './gearman.ts';
import { cancel, claimSlot, end, needForStep, signalAttempt, start, tell } from './lifecycle.ts';
import type { BuildMessage, GearmanNews } from './messages.ts';
import { buildState, type Attempt, type Build, type BuildState } from './state.ts';

const DEADLOCK =
  'It needs a semaphore that is held by a paused job, which cannot end before this one has. ' +
  'Give the semaphore to only one of the two, or raise its max.';

type ExecutorMessage = Exclude<BuildMessage, GearmanNews>;
type AttemptMessage = Extract<ExecutorMessage, { attempt: string }>;

/** Owns one job of one buildset: its semaphores, its slot, its attempts and its result. */
export const build: Behavior<BuildState, BuildMessage> = {
  kind: 'build',
  state: buildState,
  waits: waitsOf,

  receive(state, message, context) {
    const build = { ...state, context };
    const attempt = state.attempt.get();

    if (isOfGearman(message)) hearOfGearman(build, message);
    else if (!('attempt' in message)) receive(build, message);
    else if (message.attempt === attempt?.id) hearOfAttempt(build, attempt, message);
  },
};

function isOfGearman(message: BuildMessage): message is GearmanNews {
  return ['gearman-ready', 'worker-spoke', 'worker-done'].includes(message.type);
}

function receive(build: Build, message: Exclude<ExecutorMessage, AttemptMessage>): void {
  switch (message.type) {
    case 'start-build':
      return start(build);
    case 'semaphores-acquired':
      return claimSlot(build);
    case 'semaphores-refused':
      return end(build, { result: 'ERROR', detail: DEADLOCK, durationMs: 0 });
    case 'nodes-ready': {
      const waitingFor =
        message.zone === undefined ? 'an executor' : `an executor of the zone ${message.zone}`;
      return tell(build, { kind: 'queued', waitingFor });
    }
    case 'nodes-refused':
      return end(build, { result: 'NODE_FAILURE', detail: message.reason, durationMs: 0 });
    case 'step-back':
      build.context.send(SEMAPHORES, { type: 'release', build: build.context.self });
      return start(build);
    case 'slot-granted':
      return grantAttempt(build, message.executor, message.nodes);
    case 'resume-build':
      return signalAttempt(build, 'resume-attempt');
    case 'cancel-build':
      return cancel(build);

    case 'abandon-build':
      signalAttempt(build, 'cancel-attempt');
      return end(build);

    case 'executor-lost':
      if (build.attempt.get()?.executor.incarnation !== message.executor.incarnation) return;
      // It may only be cut off, and still running the job.
      signalAttempt(build, 'cancel-attempt');
      return attemptLost(build);

    case 'work-failed':
      return requestFailed(build, message.request.attempt, failureIn(message));
  }
}

function requestFailed(build: Build, attempt: string, fault: Failure): void {
  if (attempt === build.submitted.get()?.id) return submissionFailed(build, fault);
  if (attempt !== build.attempt.get()?.id) return;

  // The request may have been for an attempt that is running.
  if (!build.cancelled.get()) signalAttempt(build, 'cancel-attempt');
  attemptEnded(build, { result: 'ABORTED', fault, durationMs: 0 });
}

function hearOfAttempt(build: Build, attempt: Attempt, message: AttemptMessage): void {
  switch (message.type) {
    case 'attempt-started':
      return tell(build, { kind: 'started', uuid: attempt.id, logUrl: message.logUrl });

    case 'attempt-refused':
      build.context.send(POOL, { type: 'executor-gone', executor: attempt.executor });
      return attemptLost(build);

    case 'attempt-paused':
      build.context.send(POOL, { type: 'lend-slot', build: build.context.self });
      return tell(build, { kind: 'paused', returned: message.returned });

    case 'attempt-failing':
      build.doomed.set(true);
      return tell(build, { kind: 'doomed' });

    case 'attempt-needs':
      return needForStep(build, message);

    case 'step-semaphores-acquired':
      return build.context.request(executorQueue(attempt.executor.node), { ...message, type: 'start-step' });

    case 'attempt-ended':
      return attemptEnded(build, message.outcome);
  }
}
