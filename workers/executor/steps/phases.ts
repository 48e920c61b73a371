/** Decides which steps run when, and turns their results into the attempt's verdict. */
import type { AttemptOutcome } from '../../../model/job.ts';
import type { EarlyFailure } from './early-failure.ts';
import type { JobStep, Phase } from './find-steps.ts';
import { resultOf, type StepResult } from './step-result.ts';
import type { StepRunner } from './step-runner.ts';

export type JobVerdict = Pick<AttemptOutcome, 'result' | 'detail' | 'exitStatus' | 'fault'>;

export const ABORTED: JobVerdict = { result: 'ABORTED' };
const SUCCESS: JobVerdict = { result: 'SUCCESS' };

export interface PhaseRun {
  readonly runner: StepRunner;
  readonly cancelled: AbortSignal;
  /** Resolves when the attempt is resumed or cancelled. */
  readonly pause: () => Promise<void>;
  readonly onSetUp: () => void;
  /** The phase `setup` is Ansible's own, before the first step. */
  readonly onEnded: (phase: Phase | 'setup', result: StepResult) => void;
}

export async function runPhases(run: PhaseRun): Promise<JobVerdict> {
  const { runner, cancelled } = run;
  const { job, returned, limits } = runner.build;
  const setupFailure = await prepareAnsible(run);
  if (setupFailure) return setupFailure;
  run.onSetUp();

  const { preTimeoutSeconds, timeoutSeconds } = job;
  const deadline = performance.now() + inMs(timeoutSeconds, limits.defaultTimeoutMs);
  const preDeadline = Math.min(deadline, performance.now() + inMs(preTimeoutSeconds, Infinity));

  const preFailure = await runUntilFailure(run, 'pre-run', preDeadline);
  const failure = preFailure ?? (await runUntilFailure(run, 'run', deadline));
  let verdict = failure?.verdict ?? verdictOnOutput(runner.earlyFailure);
  if (verdict === SUCCESS) verdict = await verdictAfterRun(run);
  if (verdict === SUCCESS && returned.directives.pause) await run.pause();

  // A child job whose parent could not prepare has nothing to collect or to clean up.
  const reached = (phase: Phase) =>
    stepsOf(run, phase).filter(({ playbook: { level = 0 } }) => level <= (preFailure?.level ?? Infinity));

  for (const step of reached('post-run')) verdict = await runPost(run, step, verdict);
  if (cancelled.aborted) verdict = ABORTED;

  for (const step of reached('cleanup-run')) await runCleanup(run, step, verdict);
  return verdict;
}

function stepsOf({ runner }: PhaseRun, phase: Phase): JobStep[] {
  return runner.build.steps.filter((step) => step.phase === phase);
}

async function prepareAnsible(run: PhaseRun): Promise<JobVerdict | undefined> {
  const ending = await run.runner.playbooks?.prepare(run.cancelled);
  if (!ending) return undefined;

  const result = resultOf("Ansible's setup", ending);
  run.onEnded('setup', result);
  return result.kind === 'passed' ? undefined : verdictOnFailure(run, 'pre-run', withFailedTask(run, result));
}

async function runUntilFailure(
  run: PhaseRun,
  phase: 'pre-run' | 'run',
  deadline: number,
): Promise<{ verdict: JobVerdict; level: number } | undefined> {
  for (const step of stepsOf(run, phase)) {
    const result = await runStep(run, step, deadline - performance.now(), run.cancelled);
    if (result.kind !== 'passed')
      return { verdict: verdictOnFailure(run, phase, result), level: step.playbook.level ?? 0 };
  }
  return undefined;
}

async function runStep(
  run: PhaseRun,
  step: JobStep,
  timeoutMs: number,
  cancel: AbortSignal,
): Promise<StepResult> {
  const result = await run.runner.run(step, timeoutMs, cancel);
  run.onEnded(step.phase, result);
  return step.kind === 'playbook' ? withFailedTask(run, result) : result;
}

/** Adds to a playbook's result which task failed, and why. */
function withFailedTask({ runner }: PhaseRun, result: StepResult): StepResult {
  const { kind, detail } = result;
  const failure = kind === 'failed' || kind === 'unreachable' ? runner.playbooks?.failure : undefined;
  return { ...result, detail: failure === undefined ? detail : `${detail} ${failure}` };
}

function verdictOnFailure({ runner }: PhaseRun, phase: 'pre-run' | 'run', result: StepResult): JobVerdict {
  const { kind, detail, exitStatus } = result;
  if (kind === 'cancelled') return ABORTED;
  if (kind === 'invalid') return { result: 'ERROR', detail };

  // A lost node, or a failure before `run`, is taken for a fault of the site, unless the job says otherwise.
  const retry = runner.build.returned.directives.retry ?? (phase === 'pre-run' || kind === 'unreachable');
  if (retry && runner.earlyFailure.reason === undefined) return { result: 'RETRY', detail };
  return { result: kind === 'timed-out' ? 'TIMED_OUT' : 'FAILURE', detail, exitStatus };
}

function verdictOnOutput({ reason }: EarlyFailure): JobVerdict {
  return reason === undefined ? SUCCESS : { result: 'FAILURE', detail: reason };
}

async function verdictAfterRun(run: PhaseRun): Promise<JobVerdict> {
  const failure = await run.runner.afterRun(run.cancelled);
  if (!failure) return SUCCESS;

  run.onEnded('run', failure);
  return verdictOnFailure(run, 'run', failure);
}

/** A `post-run` step runs whatever has failed before it, since these are the steps that collect logs. */
async function runPost(run: PhaseRun, step: JobStep, before: JobVerdict): Promise<JobVerdict> {
  const { runner, cancelled } = run;
  const { job, returned, limits, stopping } = runner.build;
  const signal = step.playbook.cleanup ? stopping : cancelled;
  if (signal.aborted) return before;

  const defaultMs = cancelled.aborted ? limits.cleanupTimeoutMs : limits.defaultTimeoutMs;
  runner.resultSoFar = cancelled.aborted ? 'ABORTED' : before.result;

  const { kind, detail } = await runStep(run, step, inMs(job.postTimeoutSeconds, defaultMs), signal);
  if (kind === 'passed' || before !== SUCCESS) return before;

  const isRetried = kind === 'unreachable' && returned.directives.retry !== false;
  return { result: isRetried ? 'RETRY' : 'POST_FAILURE', detail };
}

/** A `cleanup-run` step runs after a cancel too, and never changes the result. */
async function runCleanup({ runner, onEnded }: PhaseRun, step: JobStep, verdict: JobVerdict): Promise<void> {
  const { job, limits, stopping } = runner.build;
  if (stopping.aborted) return;

  runner.resultSoFar = verdict.result;
  const timeoutMs = inMs(job.postTimeoutSeconds, limits.cleanupTimeoutMs);
  onEnded(step.phase, await runner.run(step, timeoutMs, stopping));
}

/** A timeout of zero or less counts as not set. */
function inMs(seconds: number | undefined, defaultMs: number): number {
  return seconds !== undefined && seconds > 0 ? seconds * 1000 : defaultMs;
}
