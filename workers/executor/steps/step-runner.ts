import { messageOf } from '../../../model/faults/errors.ts';
import { failureOf } from '../../../model/faults/failure.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import type { AttemptOutcome } from '../../../model/job.ts';
import { within } from '../../../runtime/within.ts';
import type { AnsibleInstall } from '../ansible/install.ts';
import { PlaybookRunner } from '../ansible/playbooks.ts';
import { RemoteScripts } from '../ssh/remote-scripts.ts';
import { openSecrets } from '../variables/secrets.ts';
import { HomeGuard } from '../workspace/home-guard.ts';
import { removeTree } from '../workspace/workspace.ts';
import { CRLF_ADVICE } from './crlf.ts';
import { EarlyFailure } from './early-failure.ts';
import { closeFeatures } from './features.ts';
import type { JobStep } from './find-steps.ts';
import type { RunningBuild } from './running-build.ts';
import { runScript } from './scripts.ts';
import type { StepEnding, StepInputs } from './step-inputs.ts';

export interface StepResult {
  /** `invalid` means that the step could not be run as it is configured, or returned data that cannot be used. */
  readonly kind: 'passed' | 'failed' | 'timed-out' | 'cancelled' | 'unreachable' | 'invalid';
  readonly detail: string;
  readonly exitStatus?: number;
}

/** Runs the steps of one build, one at a time, and logs how each ended. */
export class StepRunner {
  readonly build: RunningBuild;
  /** This is undefined for a job that has no playbooks. */
  readonly playbooks: PlaybookRunner | undefined;
  readonly earlyFailure: EarlyFailure;
  readonly #remote: RemoteScripts | undefined;
  readonly #homeGuard: HomeGuard | undefined;
  /** The job's result so far is set once the `run` steps are over. */
  resultSoFar: AttemptOutcome['result'] | undefined;

  constructor(build: RunningBuild, install: AnsibleInstall | undefined) {
    const access = build.request.nodeset?.nodes[0]?.access;

    this.build = build;
    this.playbooks = install && new PlaybookRunner(build, install);
    this.earlyFailure = new EarlyFailure(build);
    if (access?.type === 'ssh') this.#remote = new RemoteScripts(build, access);
    if (build.steps.some((step) => this.#isGuarded(step))) this.#homeGuard = new HomeGuard(build.workspace);
  }

  async run(step: JobStep, timeoutMs: number, cancel: AbortSignal): Promise<StepResult> {
    const { output } = this.build;
    output.note(`${step.name} starts.`);

    const result = await this.#runWithSemaphores(step, performance.now() + timeoutMs, cancel).then(
      (ending) => this.#explained(step, resultOf(step.name, ending)),
      invalid,
    );
    output.note(result.detail);
    if (result.kind === 'failed' && step.hasCrlf) output.note(CRLF_ADVICE);

    const fault = this.#collectReturned(step);
    if (fault) output.note(fault.detail);
    return fault && result.kind === 'passed' ? fault : result;
  }

  /** Call this once the `run` steps have passed. It resolves to the reason why the job fails after all, if it does. */
  async afterRun(cancel: AbortSignal): Promise<string | undefined> {
    for (const feature of this.build.features) {
      const reason = await feature.afterRun?.(cancel);
      if (reason !== undefined) return reason;
    }
    return undefined;
  }

  /** Call this after the build's processes have been killed. */
  async close(): Promise<void> {
    try {
      await this.#remote?.close();
    } finally {
      this.playbooks?.close();
      this.build.agent?.close();
      await closeFeatures(this.build.features);
    }
  }

  async #explained(step: JobStep, result: StepResult): Promise<StepResult> {
    if (result.kind !== 'failed' && result.kind !== 'timed-out') return result;

    const causes = await Promise.all(
      this.build.features.map(async (feature) => feature.explainFailure?.(step)),
    );
    return { ...result, detail: [result.detail, ...causes].filter(Boolean).join(' ') };
  }

  async #runWithSemaphores(step: JobStep, deadline: number, cancel: AbortSignal): Promise<StepEnding> {
    const { acquireSemaphores, output } = this.build;
    const { semaphores = [] } = step.playbook;
    if (semaphores.length === 0) return this.#runWithSecrets(step, deadline, cancel);

    output.note(`It waits for the semaphore ${semaphores.map(({ name }) => name).join(' and ')}.`);
    try {
      const isHeld = await within(acquireSemaphores(semaphores), deadline - performance.now(), cancel);
      if (!isHeld) return cancel.aborted ? 'cancelled' : 'timed-out';
      return await this.#runWithSecrets(step, deadline, cancel);
    } finally {
      await acquireSemaphores([]);
    }
  }

  async #runWithSecrets(step: JobStep, deadline: number, cancel: AbortSignal): Promise<StepEnding> {
    const { processes, inheritedSecrets, newFolder } = this.build;
    const isGuarded = this.#isGuarded(step);
    await this.#homeGuard?.before(step, isGuarded, () => processes.killAll());
    for (const feature of this.build.features) await feature.beforeStep?.(step, cancel);

    const { variables, texts } = await openSecrets(this.build, step.playbook);
    this.#redact(texts);
    const hasSecrets = Object.keys({ ...inheritedSecrets, ...variables }).length > 0;
    const soFar = this.resultSoFar;
    const watch = this.earlyFailure.watch(step);

    const inputs: StepInputs = {
      step,
      hasSecrets,
      isGuarded,
      cancel,
      jobStatus: soFar && { zuul_success: soFar === 'SUCCESS', zuul_will_retry: soFar === 'RETRY' },
      filter: watch?.filter,
      folder: newFolder(hasSecrets ? 'memory' : 'disk'),
      secrets: { own: variables, inherited: inheritedSecrets },
      timeoutMs: deadline - performance.now(),
    };
    try {
      if (step.kind === 'script') return await runScript(this.build, inputs, this.#remote);
      invariant(this.playbooks, 'A build with a playbook among its steps has a runner for playbooks.');
      return await this.playbooks.run(inputs);
    } finally {
      watch?.end();
      if (hasSecrets) await removeTree(inputs.folder);
    }
  }

  #isGuarded({ playbook: { trusted, secrets = [] } }: JobStep): boolean {
    const { readOnly, writable } = this.build.settings.trustedPaths;
    return trusted && secrets.length + readOnly.length + writable.length > 0;
  }

  #redact(texts: readonly string[] = []): void {
    if (this.build.job.secretExposure !== 'ignore') this.build.redactor.add(texts);
  }

  #collectReturned({ kind }: JobStep): StepResult | undefined {
    const { returned } = this.build;
    try {
      if (kind === 'script') returned.collectScript();
      else returned.collectPlaybook();

      this.#redact(returned.directives.redactions);
      return undefined;
    } catch (error) {
      return invalid(error);
    }
  }
}

/** Turns a mistake in the job into a result. Any other error may be the executor's fault, and is thrown on. */
function invalid(error: unknown): StepResult {
  if (failureOf(error).kind === 'lasting') return { kind: 'invalid', detail: messageOf(error) };
  throw error;
}

export function resultOf(name: string, ending: StepEnding): StepResult {
  if (ending === 'cancelled') return { kind: ending, detail: `${name} was cancelled.` };
  if (ending === 'timed-out') return { kind: ending, detail: `${name} ran out of time.` };
  if (ending === 'unreachable') return { kind: ending, detail: `${name} could not reach a node.` };
  if (ending.status === 0) return { kind: 'passed', detail: `${name} passed.` };
  const exitStatus = ending.status;
  return { kind: 'failed', detail: `${name} ended with exit status ${exitStatus}.`, exitStatus };
}
