import type { JobSettings } from '../../../config/site/jobs.ts';
import { messageOf } from '../../../model/faults/errors.ts';
import { failureOf } from '../../../model/faults/failure.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import type { SemaphoreName } from '../../../model/pipeline.ts';
import type { JsonObject } from '../../../model/values/json.ts';
import { within } from '../../../runtime/within.ts';
import type { PlaybookRunner } from '../ansible/playbooks.ts';
import type { JobOutput } from '../logs/job-output.ts';
import type { Redactor } from '../logs/redactor.ts';
import type { BuildProcesses } from '../processes/build-processes.ts';
import type { ReturnedData } from '../variables/returned-data.ts';
import { openSecrets, type SecretStores } from '../variables/secrets.ts';
import { HomeGuard } from '../workspace/home-guard.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';
import { removeTree } from '../workspace/workspace.ts';
import { CRLF_ADVICE } from './crlf.ts';
import type { EarlyFailure } from './early-failure.ts';
import type { JobStep } from './find-steps.ts';
import type { CommandLauncher } from './launcher.ts';
import type { ScriptRunner } from './scripts.ts';
import type { JobStatusVariables, StepEnding, StepInputs } from './step-inputs.ts';

export interface StepResult {
  /** `invalid` means that the step could not be run as it is configured, or returned data that cannot be used. */
  readonly kind: 'passed' | 'failed' | 'timed-out' | 'cancelled' | 'unreachable' | 'invalid';
  readonly detail: string;
  readonly exitStatus?: number;
}

export interface StepServices extends SecretStores {
  readonly settings: Pick<JobSettings, 'trustedPaths'>;
  readonly launcher: CommandLauncher;
  readonly scripts: ScriptRunner;
  /** This is undefined for a job that has no playbooks. */
  readonly playbooks: PlaybookRunner | undefined;
  readonly processes: BuildProcesses;
  readonly output: JobOutput;
  readonly redactor: Redactor;
  readonly returned: ReturnedData;
  readonly earlyFailure: EarlyFailure;
  readonly inheritedSecrets: JsonObject;
  /** Resolves when the build holds these semaphores for its step, in place of any earlier ones. */
  readonly acquireSemaphores: (semaphores: readonly SemaphoreName[]) => Promise<true>;
}

/** Runs the steps of one build, one at a time, and logs how each ended. */
export class StepRunner {
  readonly #build: PreparedBuild;
  readonly #services: StepServices;
  readonly #homeGuard: HomeGuard | undefined;
  /** This is set once the `run` steps are over. */
  jobStatus: JobStatusVariables | undefined;

  constructor(build: PreparedBuild, services: StepServices) {
    this.#build = build;
    this.#services = services;
    if (build.steps.some((step) => this.#isGuarded(step))) this.#homeGuard = new HomeGuard(build.workspace);
  }

  async run(step: JobStep, timeoutMs: number, cancel: AbortSignal): Promise<StepResult> {
    const { output } = this.#services;
    output.note(`${step.name} starts.`);

    const result = await this.#runWithSemaphores(step, performance.now() + timeoutMs, cancel).then(
      (ending) => resultOf(step.name, ending),
      invalid,
    );
    output.note(result.detail);
    if (result.kind === 'failed' && step.hasCrlf) output.note(CRLF_ADVICE);

    const fault = this.#collectReturned(step);
    if (fault) output.note(fault.detail);
    return fault && result.kind === 'passed' ? fault : result;
  }

  async #runWithSemaphores(step: JobStep, deadline: number, cancel: AbortSignal): Promise<StepEnding> {
    const { acquireSemaphores, output } = this.#services;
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
    const { launcher, scripts, playbooks, processes, earlyFailure, inheritedSecrets } = this.#services;
    const isGuarded = this.#isGuarded(step);
    await this.#homeGuard?.before(step, isGuarded, () => processes.killAll());

    const { variables, texts } = await openSecrets(this.#services, this.#build.job, step.playbook);
    this.#redact(texts);
    const hasSecrets = Object.keys({ ...inheritedSecrets, ...variables }).length > 0;
    const watch = earlyFailure.watch(step);

    const inputs: StepInputs = {
      step,
      hasSecrets,
      isGuarded,
      cancel,
      jobStatus: this.jobStatus,
      filter: watch?.filter,
      folder: launcher.newFolder(hasSecrets ? 'memory' : 'disk'),
      secrets: { own: variables, inherited: inheritedSecrets },
      timeoutMs: deadline - performance.now(),
    };
    try {
      const runner = step.kind === 'playbook' ? playbooks : scripts;
      invariant(runner, 'A build with a playbook among its steps has a runner for playbooks.');
      return await runner.run(inputs);
    } finally {
      watch?.end();
      if (hasSecrets) await removeTree(inputs.folder);
    }
  }

  #isGuarded({ playbook: { trusted, secrets = [] } }: JobStep): boolean {
    const { readOnly, writable } = this.#services.settings.trustedPaths;
    return trusted && secrets.length + readOnly.length + writable.length > 0;
  }

  #redact(texts: readonly string[] = []): void {
    if (this.#build.job.secretExposure !== 'ignore') this.#services.redactor.add(texts);
  }

  #collectReturned({ kind }: JobStep): StepResult | undefined {
    const { returned } = this.#services;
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
