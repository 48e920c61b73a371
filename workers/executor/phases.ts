/** Which steps run when, and what their results make of the attempt. */
import type { AttemptOutcome } from '../../model/job.ts';
import type { Build } from './build.ts';
import type { Limits } from './limits.ts';
import type { Returned } from './returned.ts';
import type { StepResult, StepRunner } from './step-runner.ts';

export type Verdict = Pick<AttemptOutcome, 'result' | 'detail'>;

export const ABORTED: Verdict = { result: 'ABORTED' };
const SUCCESS: Verdict = { result: 'SUCCESS' };

export interface Run {
  readonly build: Build;
  readonly runner: StepRunner;
  readonly returned: Returned;
  readonly limits: Limits;
  readonly cancelled: AbortSignal;
  /** The executor is stopping. Unlike a cancel, this also ends `cleanup-run` steps. */
  readonly stopping: AbortSignal;
  /** Resolves when the attempt is resumed or cancelled. */
  readonly pause: () => Promise<void>;
}

export async function runPhases(run: Run): Promise<Verdict> {
  let verdict = await runMain(run);

  if (verdict === SUCCESS && run.returned.directives.pause) await run.pause();
  verdict = await runPost(run, verdict);
  if (run.cancelled.aborted) verdict = ABORTED;

  await runCleanup(run, verdict);
  return verdict;
}

/** `pre-run` and `run` steps share the job's timeout, and stop at the first that does not pass. */
async function runMain(run: Run): Promise<Verdict> {
  const { build, runner, limits, cancelled } = run;
  const deadline = performance.now() + inMs(build.job.timeoutSeconds, limits.defaultTimeoutMs);

  for (const phase of ['pre-run', 'run'] as const) {
    for (const step of build.steps[phase]) {
      const result = await runner.run(phase, step, deadline - performance.now(), cancelled);
      if (result.kind !== 'passed') return failureOf(run, phase, result);
    }
  }

  const pattern = runner.foundFailure;
  if (pattern === undefined) return SUCCESS;
  return { result: 'FAILURE', detail: `Its output matched the failure-output pattern "${pattern}".` };
}

function failureOf(
  { runner, returned }: Run,
  phase: 'pre-run' | 'run',
  { kind, detail }: StepResult,
): Verdict {
  if (kind === 'cancelled') return ABORTED;
  if (kind === 'invalid') return { result: 'ERROR', detail };

  // A failure before `run` is taken for a fault of the site, unless the job says otherwise.
  const retry = returned.directives.retry ?? phase === 'pre-run';
  if (retry && runner.foundFailure === undefined) return { result: 'RETRY', detail };
  return { result: kind === 'timed-out' ? 'TIMED_OUT' : 'FAILURE', detail };
}

/** Every step runs, whatever came before, since these are the ones that collect logs. */
async function runPost({ build, runner, limits, cancelled }: Run, main: Verdict): Promise<Verdict> {
  const timeoutMs = inMs(build.job.postTimeoutSeconds, limits.defaultTimeoutMs);
  let verdict = main;

  for (const step of build.steps['post-run']) {
    if (cancelled.aborted) break;

    announce(runner, verdict);
    const { kind, detail } = await runner.run('post-run', step, timeoutMs, cancelled);
    if (kind !== 'passed' && verdict === SUCCESS) verdict = { result: 'POST_FAILURE', detail };
  }
  return verdict;
}

/** These run after a cancel too, and change no result. */
async function runCleanup({ build, runner, limits, stopping }: Run, verdict: Verdict): Promise<void> {
  const timeoutMs = inMs(build.job.postTimeoutSeconds, limits.cleanupTimeoutMs);

  for (const step of build.steps['cleanup-run']) {
    if (stopping.aborted) break;

    announce(runner, verdict);
    await runner.run('cleanup-run', step, timeoutMs, stopping);
  }
}

function announce(runner: StepRunner, { result }: Verdict): void {
  runner.announce({ success: result === 'SUCCESS', willRetry: result === 'RETRY' });
}

/** A timeout of zero or less is one that is not set. */
function inMs(seconds: number | undefined, defaultMs: number): number {
  return seconds !== undefined && seconds > 0 ? seconds * 1000 : defaultMs;
}
