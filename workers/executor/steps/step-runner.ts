import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { messageOf } from '../../../model/faults/errors.ts';
import { failureOf } from '../../../model/faults/failure.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import type { AttemptOutcome } from '../../../model/job.ts';
import { within } from '../../../runtime/within.ts';
import type { AnsibleInstall } from '../ansible/install.ts';
import { PlaybookRunner } from '../ansible/playbooks.ts';
import { keepOutputs } from '../outputs/keep-outputs.ts';
import { RemoteScripts } from '../ssh/remote-scripts.ts';
import { plainVariablesOf } from '../variables/environment.ts';
import { ExportedVariables } from '../variables/exported.ts';
import { namesSecrets, openSecrets } from '../variables/secrets.ts';
import { HomeGuard } from '../workspace/home-guard.ts';
import { removeTree } from '../workspace/workspace.ts';
import { CRLF_ADVICE } from './crlf.ts';
import { EarlyFailure } from './early-failure.ts';
import { closeFeatures } from './features.ts';
import type { JobStep } from './find-steps.ts';
import type { RunningBuild } from './running-build.ts';
import { runScript } from './scripts.ts';
import type { StepEnding, StepInputs } from './step-inputs.ts';
import { resultOf, type StepResult } from './step-result.ts';

/** Runs the steps of one build, one at a time, and logs how each ended. */
export class StepRunner {
  readonly build: RunningBuild;
  /** This is undefined for a job that has no playbooks. */
  readonly playbooks: PlaybookRunner | undefined;
  readonly earlyFailure: EarlyFailure;
  readonly #remote: RemoteScripts | undefined;
  readonly #homeGuard: HomeGuard | undefined;
  readonly #exported = new ExportedVariables();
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

  /** Call this once the `run` steps have passed. It resolves to a result only if the job fails after all. */
  async afterRun(cancel: AbortSignal): Promise<StepResult | undefined> {
    const last = this.build.steps.findLast(({ phase }) => phase === 'run');
    const failure = await keepOutputs(this.build, last && this.#remoteFor(last), cancel);
    if (failure) return failure;

    for (const feature of this.build.features) await feature.afterRun?.(cancel);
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
      this.build.features.map(async (feature) => feature.explainFailure?.(step, result.kind === 'timed-out')),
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
    await this.#homeGuard?.before(step, this.#isGuarded(step), () => this.build.processes.killAll());
    for (const feature of this.build.features) await feature.beforeStep?.(step, cancel);

    const given = await this.#inputsOf(step);
    const watch = this.earlyFailure.watch(step);
    const inputs = { ...given, cancel, filter: watch?.filter, timeoutMs: deadline - performance.now() };
    try {
      const ending = await this.#start(inputs);
      this.#collectExported(inputs, ending);
      return ending;
    } finally {
      watch?.end();
      if (inputs.hasSecrets) await removeTree(inputs.folder);
    }
  }

  async #inputsOf(step: JobStep): Promise<Omit<StepInputs, 'cancel' | 'filter' | 'timeoutMs'>> {
    const { inheritedSecrets, newFolder, containers } = this.build;
    const { variables, environment, texts } = await openSecrets(this.build, step.playbook);
    this.#redact(texts);

    const exported = this.#exported.for(step.playbook.trusted);
    const hasSecrets =
      Object.keys({ ...inheritedSecrets, ...variables, ...environment }).length > 0 || exported.mayBeSecret;
    const storage = hasSecrets ? 'memory' : 'disk';
    const container = containers?.containerOf(step);
    const soFar = this.resultSoFar;

    const exportFile = join(container?.exchange ?? newFolder(storage), `env-${randomUUID()}`);
    writeFileSync(exportFile, '', { flag: 'wx' });

    return {
      step,
      hasSecrets,
      isGuarded: this.#isGuarded(step),
      jobStatus: soFar && { zuul_success: soFar === 'SUCCESS', zuul_will_retry: soFar === 'RETRY' },
      folder: container?.newFolder() ?? newFolder(storage),
      exportFile,
      secrets: { own: variables, inherited: inheritedSecrets },
      variables: { ...plainVariablesOf(step.playbook), ...exported.variables, ...environment },
    };
  }

  #start(inputs: StepInputs): Promise<StepEnding> {
    if (inputs.step.kind === 'script') return runScript(this.build, inputs, this.#remoteFor(inputs.step));

    invariant(this.playbooks, 'A build with a playbook among its steps has a runner for playbooks.');
    return this.playbooks.run(inputs);
  }

  /** The change under test may control the node, so a config project's secrets never go there. */
  #remoteFor({ kind, playbook }: JobStep): RemoteScripts | undefined {
    const staysHere = kind !== 'script' || playbook.container || (playbook.trusted && namesSecrets(playbook));
    return staysHere ? undefined : this.#remote;
  }

  /** A step that has failed is reported for that, even if it has also left a broken file. */
  #collectExported({ step, exportFile, hasSecrets }: StepInputs, ending: StepEnding): void {
    try {
      this.#exported.collect(exportFile, { isTrusted: step.playbook.trusted, mayBeSecret: hasSecrets });
    } catch (error) {
      if (typeof ending === 'object' && ending.status === 0) throw error;
    }
  }

  #isGuarded({ playbook }: JobStep): boolean {
    const { readOnly, writable } = this.build.settings.trustedPaths;
    return playbook.trusted && (namesSecrets(playbook) || readOnly.length + writable.length > 0);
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
