import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

import { ownerFileOf } from '../../model/builds/logs.ts';
import { messageOf } from '../../model/faults/errors.ts';
import type { Failure } from '../../model/faults/failure.ts';
import type { AttemptOutcome, RunnableJob } from '../../model/job.ts';
import type { SemaphoreName } from '../../model/pipeline.ts';
import { labelOf } from '../../model/speculation.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { AttemptNews, RunAttempt } from '../../model/work/executor.ts';
import { within } from '../../runtime/within.ts';
import type { Blobs, WorkContext } from '../../runtime/worker.ts';
import { assertRoom, faulted, faultInRepositories, faultUnder, verdictOnError } from './faults.ts';
import { Tether, type Lease } from './lease.ts';
import { collectLogs } from './logs/collect-logs.ts';
import { JobOutput } from './logs/job-output.ts';
import type { KeptLogs } from './logs/kept-logs.ts';
import { Processes } from './processes/build-processes.ts';
import { Progress } from './progress.ts';
import { equip, type Workshop } from './steps/assemble.ts';
import { ABORTED, runPhases, type Verdict } from './steps/phases.ts';
import { Returned } from './variables/returned-data.ts';
import { watchDisk } from './workspace/disk-limit.ts';
import { digestInputs } from './workspace/input-digest.ts';
import { prepareBuild, type Build, type Forges } from './workspace/prepare.ts';
import { removeTree, workspaceAt, type Workspace } from './workspace/workspace.ts';

const MAX_DETAIL_LENGTH = 2000;

const EXPOSED: Verdict = {
  result: 'FAILURE',
  detail: 'It printed a secret, and its secret-exposure is "fail".',
};

const CUT_OFF: Verdict = {
  result: 'ABORTED',
  detail: 'Its executor was cut off, so its semaphores may have gone to others.',
};

/** What all the attempts of an executor share. */
export interface Surroundings extends Forges, Workshop {
  readonly blobs: Blobs;
  readonly workDir: string;
  readonly runName: string;
  readonly logsDir: string;
  readonly logUrl: (uuid: string, tenant: string) => string;
  readonly keptLogs: KeptLogs;
  readonly stopping: AbortSignal;
  readonly lease?: Lease;
}

/** One attempt at a job, from its grant until nothing of it is left but its logs. */
export class Attempt {
  readonly progress: Progress;
  readonly #request: RunAttempt;
  readonly #context: WorkContext;
  readonly #around: Surroundings;
  readonly #workspace: Workspace;
  readonly #processes: Processes;
  readonly #returned: Returned;
  readonly #cancel = new AbortController();
  readonly #unpaused: Promise<void>;
  /** Why the executor itself has cancelled it, if it has. */
  #stoppedFor: Verdict | undefined;
  #fault: Failure | undefined;
  #hasPlaybooks = false;
  #inputs: string | undefined;
  #tether: Tether | undefined;
  /** The latest request for a step's semaphores. */
  #need = { step: 0, onGranted: (): void => undefined };
  #unpause = (): void => undefined;
  /** The build hears of things in the order in which they happened. */
  #told: Promise<void> = Promise.resolve();

  constructor(request: RunAttempt, context: WorkContext, around: Surroundings) {
    const { workDir, runName, limits } = around;

    this.progress = new Progress(context);
    this.#request = request;
    this.#context = context;
    this.#around = around;
    this.#workspace = workspaceAt(workDir, runName, request.attempt);
    this.#processes = new Processes(`${runName}:${request.attempt}:`, limits.graceMs);
    this.#returned = new Returned(this.#workspace, limits.returnedBytes);
    this.#unpaused = new Promise((resolve) => (this.#unpause = resolve));
  }

  cancel(): void {
    this.#cancel.abort();
    this.#unpause();
  }

  resume(): void {
    this.#unpause();
  }

  startStep(step: number): void {
    if (step === this.#need.step) this.#need.onGranted();
  }

  /** Never rejects. */
  async run(): Promise<void> {
    const { attempt } = this.#request;
    const startedAt = performance.now();
    this.#context.log.info(this.#ids, 'This node runs a build.');
    const ended = await this.#runLogged()
      .then(async (verdict) => ({ ...verdict, returned: await this.#published() }))
      .catch((error: unknown) => ({ ...this.#verdictOn(error), returned: undefined }));

    const { result, detail, returned, exitStatus, fault } = ended;
    const outcome: AttemptOutcome = {
      result,
      ...(detail !== undefined && { detail: detail.slice(0, MAX_DETAIL_LENGTH) }),
      logUrl: this.#logUrl(),
      durationMs: Math.round(performance.now() - startedAt),
      ...(returned && { returned }),
      ...(exitStatus !== undefined && { exitStatus }),
      ...(fault && { fault: { ...fault, reason: fault.reason.slice(0, MAX_DETAIL_LENGTH) } }),
      ...(this.#inputs !== undefined && { inputs: this.#inputs }),
    };

    await this.#tell({ type: 'attempt-ended', attempt, outcome });
    for (const folder of [this.#workspace.memory, this.#workspace.root]) {
      await removeTree(folder).catch((error: unknown) => this.#warn('A workspace is left behind.', error));
    }
  }

  async #runLogged(): Promise<Verdict> {
    const { logsDir, limits, keptLogs } = this.#around;
    const folder = join(logsDir, this.#request.attempt);
    assertRoom([this.#around.workDir, logsDir]);
    await mkdir(logsDir, { recursive: true });
    await writeFile(join(logsDir, ownerFileOf(this.#request.attempt)), this.#request.context.tenant);

    const output = new JobOutput(folder, limits.outputBytes, (error) =>
      this.#warn('A log is cut short.', error),
    );

    const reached = await this.#runJob(output).catch((error: unknown) => this.#verdictOn(error));
    this.#tether?.check();
    this.#tether?.release();
    const verdict = this.#stoppedFor ?? reached;

    const { bytes, complaint } = await collectLogs(this.#workspace.logs, folder, limits, this.#hasPlaybooks);
    if (complaint !== undefined) output.say(complaint);
    output.say(`Result: ${verdict.result}. ${verdict.detail ?? ''}`.trim());
    output.close();

    keptLogs.add(this.#request.attempt, output.bytes + bytes);
    return verdict;
  }

  async #runJob(output: JobOutput): Promise<Verdict> {
    const request = this.#request;
    const { context } = request;
    const { blobs, settings } = this.#around;
    const cancelled = this.#cancel.signal;

    cancelled.throwIfAborted();
    const job = await blobs.get<RunnableJob>(request.definition);
    output.say(
      `Job ${job.name} for ${labelOf(context.subject)} in ${context.pipeline}, attempt ${request.number}.`,
    );

    const forges = { ...this.#around, variablesFile: settings.variablesFile };
    const preparation = this.#noteInputs(job, () =>
      prepareBuild(forges, { request, job, workspace: this.#workspace }, cancelled),
    );
    const build = await this.progress.prepare(preparation, cancelled);
    for (const { folder, checkout, commit } of build.projects)
      output.say(`src/${folder} is at ${checkout}, ${commit}.`);
    for (const { name, label, provider, id } of request.nodeset?.nodes ?? []) {
      output.say(`${name} is the node ${id} of ${provider}, with the label ${label}.`);
    }
    cancelled.throwIfAborted();

    const verdict = await this.#runSteps(build, output);
    const message = { SUCCESS: job.successMessage, FAILURE: job.failureMessage }[verdict.result as string];
    return message === undefined ? verdict : { ...verdict, detail: message };
  }

  /** If a branch moves while the workspace is filled, it is not certain which of its commits the build has. */
  async #noteInputs(job: RunnableJob, prepare: () => Promise<Build>): Promise<Build> {
    if (!this.#request.digestsInputs) return prepare();

    const before = await digestInputs(this.#around, job, this.#request);
    const build = await prepare();
    if (before === (await digestInputs(this.#around, job, this.#request))) this.#inputs = before;
    return build;
  }

  async #runSteps(build: Build, output: JobOutput): Promise<Verdict> {
    const { attempt } = this.#request;
    const { limits, stopping } = this.#around;
    const [processes, returned] = [this.#processes, this.#returned];

    if (this.#request.holdsSemaphores) this.#tie();

    const equipment = await equip(build, this.#around, {
      ...{ processes, output, returned },
      need: (semaphores) => this.#needForStep(semaphores),
      onFailing: () =>
        this.#tether?.check() ||
        this.#noteFault(build) ||
        void this.#tell({ type: 'attempt-failing', attempt }),
      onExposure: () => build.job.secretExposure === 'fail' && this.#stop(EXPOSED),
    });
    this.#hasPlaybooks = equipment.playbooks !== undefined;

    const detail = `Its workspace outgrew ${Math.round(limits.diskBytes / 2 ** 20)} MiB, the disk_limit_per_job.`;
    const endWatch = watchDisk(this.#workspace.root, limits.diskBytes, () =>
      this.#stop({ result: 'DISK_FULL', detail }),
    );

    try {
      const signals = { cancelled: this.#cancel.signal, stopping };
      const verdict = await runPhases({
        ...equipment,
        ...signals,
        build,
        returned,
        limits,
        pause: () => this.#pause(output),
        onSetUp: () => this.progress.beginSteps(),
        onEnded: (phase, result) => {
          this.progress.endPhase(phase, result);
          if (result.kind !== 'passed') this.#noteFault(build);
        },
      });
      if (verdict.result === 'SUCCESS' || verdict.result === 'ABORTED') return verdict;

      const fault = this.#fault ?? (await faultInRepositories(build));
      return fault ? faulted(fault) : verdict;
    } finally {
      endWatch();
      await processes.killAll();
      await equipment.close();
    }
  }

  /** Call when a step fails. Says whether this machine has had a fault that may be the cause. */
  #noteFault(build: Build): boolean {
    this.#fault ??= faultUnder(build, this.#around.logsDir);
    return this.#fault !== undefined;
  }

  #tie(): void {
    const { lease } = this.#around;
    this.#tether ??= lease && new Tether(lease, this.#processes.mark, () => this.#stop(CUT_OFF));
  }

  #stop(verdict: Verdict): void {
    if (!this.#cancel.signal.aborted) this.#stoppedFor = verdict;
    this.cancel();
  }

  async #needForStep(semaphores: readonly SemaphoreName[]): Promise<true> {
    const step = this.#need.step + 1;
    const granted = new Promise<void>((onGranted) => (this.#need = { step, onGranted }));

    await this.#tell({ type: 'attempt-needs', attempt: this.#request.attempt, step, semaphores });
    if (semaphores.length > 0) await granted.then(() => this.#tie());
    return true;
  }

  async #pause(output: JobOutput): Promise<void> {
    output.say('The job pauses until those that depend on it have ended.');
    const returned = (await this.#published()) ?? {};
    await this.#tell({ type: 'attempt-paused', attempt: this.#request.attempt, returned });

    this.progress.stage = 'paused';
    await this.#unpaused;
    this.progress.stage = 'running';
  }

  #logUrl(): string {
    const { attempt, context } = this.#request;
    return this.#returned.directives.log_url ?? this.#around.logUrl(attempt, context.tenant);
  }

  #published(): Promise<JsonObject | undefined> {
    const { sealer } = this.#around.keystore;
    return this.#returned.published(this.#logUrl(), (text) =>
      sealer.seal(text, this.#request.context.buildset),
    );
  }

  #verdictOn(error: unknown): Verdict {
    return this.#cancel.signal.aborted ? ABORTED : verdictOnError(error);
  }

  async #tell(message: AttemptNews): Promise<void> {
    const { stopping, limits } = this.#around;

    const id = [message.attempt, message.type, ...('step' in message ? [message.step] : [])].join('-');
    this.#told = this.#told
      .then(() => this.#context.notify(id, message))
      .catch((error: unknown) => {
        // When the node stops, its builds learn of that from the pool.
        if (!this.#context.signal.aborted) this.#warn(`A build was not told of ${message.type}.`, error);
      });

    // A store that cannot be reached must not keep the node from stopping.
    await within(this.#told, Infinity, stopping);
    await within(this.#told, limits.graceMs);
  }

  #warn(text: string, error: unknown): void {
    this.#context.log.warn({ ...this.#ids, reason: messageOf(error) }, text);
  }

  get #ids(): { change: string; build: string } {
    return { change: labelOf(this.#request.context.subject), build: this.#request.attempt };
  }
}
