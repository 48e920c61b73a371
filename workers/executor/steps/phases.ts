/** Decides which steps run when, and turns their results into the attempt's verdict. */
import type { AttemptOutcome } from '../../../model/job.ts';
import type { Limits } from '../limits.ts';
import type { ReturnedData } from '../variables/returned-data.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';
import type { StepTools } from './assemble.ts';
import type { Phase, JobStep } from './find-steps.ts';
import { resultOf, type StepResult, type StepRunner } from './step-runner.ts';

export type JobVerdict = Pick<AttemptOutcome, 'result' | 'detail' | 'exitStatus' | 'fault'>;

export const ABORTED: JobVerdict = { result: 'ABORTED' };
const SUCCESS: JobVerdict = { result: 'SUCCESS' };

export interface PhaseRun extends Omit<StepTools, 'close'> {
  readonly build: PreparedBuild;
  readonly returned: ReturnedData;
  readonly limits: Limits;
  readonly cancelled: AbortSignal;
  /** The executor is stopping. Unlike a cancel, this also ends the steps that clean up. */
  readonly stopping: AbortSignal;
  /** Resolves when the attempt is resumed or cancelled. */
  readonly pause: () => Promise<void>;
  readonly onSetUp: () => void;
  /** The phase `setup` is Ansible's own, before the first step. */
  readonly onEnded: (phase: Phase | 'setup', result: StepResult) => void;
}

export async function runPhases(run: PhaseRun): Promise<JobVerdict> {
  const { build, returned, limits, cancelled } = run;
  const setupFailure = await prepareAnsible(run);
  if (setupFailure) return setupFailure;
  run.onSetUp();

  const { preTimeoutSeconds, timeoutSeconds } = build.job;
  const deadline = performance.now() + inMs(timeoutSeconds, limits.defaultTimeoutMs);
  const preDeadline = Math.min(deadline, performance.now() + inMs(preTimeoutSeconds, Infinity));

  const preFailure = await runUntilFailure(run, 'pre-run', preDeadline);
  let verdict =
    (preFailure ?? (await runUntilFailure(run, 'run', deadline)))?.verdict ?? verdictOnOutput(run);
  if (verdict === SUCCESS && returned.directives.pause) await run.pause();

  // A child job whose parent could not prepare has nothing to collect or to clean up.
  const reached = (phase: Phase) =>
    stepsOf(build, phase).filter(({ playbook: { level = 0 } }) => level <= (preFailure?.level ?? Infinity));

  for (const step of reached('post-run')) verdict = await runPost(run, step, verdict);
  if (cancelled.aborted) verdict = ABORTED;

  for (const step of reached('cleanup-run')) await runCleanup(run, step, verdict);
  return verdict;
}

function stepsOf({ steps }: PreparedBuild, phase: Phase): JobStep[] {
  return steps.filter((step) => step.phase === phase);
}

async function prepareAnsible(run: PhaseRun): Promise<JobVerdict | undefined> {
  const ending = await run.playbooks?.prepare(run.cancelled);
  const result = ending && resultOf("Ansible's setup", ending);
  if (result) run.onEnded('setup', result);
  return result && result.kind !== 'passed'
    ? verdictOnFailure(run, 'pre-run', withFailedTask(run, result))
    : undefined;
}

async function runUntilFailure(
  run: PhaseRun,
  phase: 'pre-run' | 'run',
  deadline: number,
): Promise<{ verdict: JobVerdict; level: number } | undefined> {
  for (const step of stepsOf(run.build, phase)) {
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
function withFailedTask({ playbooks }: PhaseRun, result: StepResult): StepResult {
  const { kind, detail } = result;
  const failure = kind === 'failed' || kind === 'unreachable' ? playbooks?.failure : undefined;
  return { ...result, detail: failure === undefined ? detail : `${detail} ${failure}` };
}

function verdictOnFailure(
  { earlyFailure, returned }: PhaseRun,
  phase: 'pre-run' | 'run',
  { kind, detail, exitStatus }: StepResult,
): JobVerdict {
  if (kind === 'cancelled') return ABORTED;
  if (kind === 'invalid') return { result: 'ERROR', detail };

  // A lost node, or a failure before `run`, is taken for a fault of the site, unless the job says otherwise.
  const retry = returned.directives.retry ?? (phase === 'pre-run' || kind === 'unreachable');
  if (retry && earlyFailure.reason === undefined) return { result: 'RETRY', detail };
  return { result: kind === 'timed-out' ? 'TIMED_OUT' : 'FAILURE', detail, exitStatus };
}

function verdictOnOutput({ earlyFailure: { reason } }: PhaseRun): JobVerdict {
  return reason === undefined ? SUCCESS : { result: 'FAILURE', detail: reason };
}

/** A `post-run` step runs whatever has failed before it, since these are the steps that collect logs. */
async function runPost(run: PhaseRun, step: JobStep, before: JobVerdict): Promise<JobVerdict> {
  const { build, runner, limits, cancelled, stopping } = run;
  const signal = step.playbook.cleanup ? stopping : cancelled;
  if (signal.aborted) return before;

  const defaultMs = cancelled.aborted ? limits.cleanupTimeoutMs : limits.defaultTimeoutMs;
  setJobStatus(runner, cancelled.aborted ? ABORTED : before);

  const { kind, detail } = await runStep(run, step, inMs(build.job.postTimeoutSeconds, defaultMs), signal);
  if (kind === 'passed' || before !== SUCCESS) return before;

  const isRetried = kind === 'unreachable' && run.returned.directives.retry !== false;
  return { result: isRetried ? 'RETRY' : 'POST_FAILURE', detail };
}

/** A `cleanup-run` step runs after a cancel too, and never changes the result. */
async function runCleanup(run: PhaseRun, step: JobStep, verdict: JobVerdict): Promise<void> {
  const { build, runner, limits, stopping, onEnded } = run;
  if (stopping.aborted) return;

  setJobStatus(runner, verdict);
  const timeoutMs = inMs(build.job.postTimeoutSeconds, limits.cleanupTimeoutMs);
  onEnded(step.phase, await runner.run(step, timeoutMs, stopping));
}

function setJobStatus(runner: StepRunner, { result }: JobVerdict): void {
  runner.jobStatus = { zuul_success: result === 'SUCCESS', zuul_will_retry: result === 'RETRY' };
}

/** A timeout of zero or less counts as not set. */
function inMs(seconds: number | undefined, defaultMs: number): number {
  return seconds !== undefined && seconds > 0 ? seconds * 1000 : defaultMs;
}
