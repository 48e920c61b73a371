/** Which steps run when, and what their results make of the attempt. */
import type { AttemptOutcome } from '../../model/job.ts';
import type { Build } from './build.ts';
import type { Limits } from './limits.ts';
import type { Returned } from './returned.ts';
import type { Step } from './scripts.ts';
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
  /** The executor is stopping. Unlike a cancel, this also ends the steps that clean up. */
  readonly stopping: AbortSignal;
  /** Resolves when the attempt is resumed or cancelled. */
  readonly pause: () => Promise<void>;
}

export async function runPhases(run: Run): Promise<Verdict> {
  const { build, returned, limits, cancelled } = run;
  const { preTimeoutSeconds, timeoutSeconds } = build.job;
  const deadline = performance.now() + inMs(timeoutSeconds, limits.defaultTimeoutMs);
  const preDeadline = Math.min(deadline, performance.now() + inMs(preTimeoutSeconds, Infinity));

  const unready = await runUntilFailure(run, 'pre-run', preDeadline);
  let verdict = (unready ?? (await runUntilFailure(run, 'run', deadline)))?.verdict ?? verdictOnOutput(run);
  if (verdict === SUCCESS && returned.directives.pause) await run.pause();

  // A child job whose parent could not prepare has nothing to collect or to clean up.
  const reached = (steps: readonly Step[]) =>
    steps.filter(({ level }) => level <= (unready?.level ?? Infinity));

  for (const step of reached(build.steps['post-run'])) verdict = await runPost(run, step, verdict);
  if (cancelled.aborted) verdict = ABORTED;

  for (const step of reached(build.steps['cleanup-run'])) await runCleanup(run, step, verdict);
  return verdict;
}

async function runUntilFailure(
  run: Run,
  phase: 'pre-run' | 'run',
  deadline: number,
): Promise<{ verdict: Verdict; level: number } | undefined> {
  for (const step of run.build.steps[phase]) {
    const result = await run.runner.run(phase, step, deadline - performance.now(), run.cancelled);
    if (result.kind !== 'passed') return { verdict: failureOf(run, phase, result), level: step.level };
  }
  return undefined;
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

function verdictOnOutput({ runner: { foundFailure } }: Run): Verdict {
  if (foundFailure === undefined) return SUCCESS;
  return { result: 'FAILURE', detail: `Its output matched the failure-output pattern "${foundFailure}".` };
}

/** It runs whatever failed before it, since these are the steps that collect logs. */
async function runPost(run: Run, step: Step, before: Verdict): Promise<Verdict> {
  const { build, runner, limits, cancelled, stopping } = run;
  const signal = step.isCleanup ? stopping : cancelled;
  if (signal.aborted) return before;

  const defaultMs = cancelled.aborted ? limits.cleanupTimeoutMs : limits.defaultTimeoutMs;
  announce(runner, cancelled.aborted ? ABORTED : before);

  const { kind, detail } = await runner.run(
    'post-run',
    step,
    inMs(build.job.postTimeoutSeconds, defaultMs),
    signal,
  );
  return kind !== 'passed' && before === SUCCESS ? { result: 'POST_FAILURE', detail } : before;
}

/** It runs after a cancel too, and changes no result. */
async function runCleanup(
  { build, runner, limits, stopping }: Run,
  step: Step,
  verdict: Verdict,
): Promise<void> {
  if (stopping.aborted) return;

  announce(runner, verdict);
  await runner.run(
    'cleanup-run',
    step,
    inMs(build.job.postTimeoutSeconds, limits.cleanupTimeoutMs),
    stopping,
  );
}

function announce(runner: StepRunner, { result }: Verdict): void {
  runner.announce({ success: result === 'SUCCESS', willRetry: result === 'RETRY' });
}

/** A timeout of zero or less is one that is not set. */
function inMs(seconds: number | undefined, defaultMs: number): number {
  return seconds !== undefined && seconds > 0 ? seconds * 1000 : defaultMs;
}
