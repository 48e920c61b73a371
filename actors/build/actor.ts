import { invariant } from '../../model/faults/invariant.ts';
import { backendOf } from '../../model/job.ts';
import type { Behavior } from '../../runtime/actor.ts';
import { beginAttempts, cancelBuild, endBuild, startBuild } from './lifecycle.ts';
import type { BuildMessage } from './messages.ts';
import { faultWaitsOf } from './retries.ts';
import { buildState, type Build, type BuildRunner, type BuildState, type RunnerFactory } from './state.ts';

const DEADLOCK =
  'It needs a semaphore that is held by a paused job, which cannot end before this one has. ' +
  'Give the semaphore to only one of the two, or raise its max.';

interface State extends BuildState {
  readonly runners: ReadonlyMap<string, BuildRunner>;
}

/** A build owns one job of one buildset: its semaphores, its attempts and its result. A back end runs the attempts. */
export function buildBehavior(
  backends: readonly { readonly name: string; readonly createRunner: RunnerFactory }[],
): Behavior<State, BuildMessage> {
  return {
    kind: 'build',
    state: (storage) => ({
      ...buildState(storage),
      runners: new Map(backends.map(({ name, createRunner }) => [name, createRunner(storage)])),
    }),
    waits: (state) => (runnerOf(state).hasAttempt() ? [] : faultWaitsOf(state)),
    receive: (state, message, context) => receive({ ...state, runner: runnerOf(state), context }, message),
  };
}

function runnerOf({ order, runners }: State): BuildRunner {
  const backend = backendOf(order.get().job);
  const runner = runners.get(backend);
  invariant(runner, `The program is built with the back end "${backend}" that a job names.`);
  return runner;
}

function receive(build: Build, message: BuildMessage): void {
  switch (message.type) {
    case 'start-build':
      return startBuild(build);
    case 'semaphores-acquired':
      return beginAttempts(build);
    case 'semaphores-refused':
      return endBuild(build, { result: 'ERROR', detail: DEADLOCK, durationMs: 0 });
    case 'resume-build':
      return build.runner.resume?.(build);
    case 'cancel-build':
      return cancelBuild(build);
    case 'abandon-build':
      build.runner.cancel(build);
      return endBuild(build);
    default:
      return build.runner.receive(build, message);
  }
}
