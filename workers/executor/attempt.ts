import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

import { ownerFileOf } from '../../model/builds/logs.ts';
import { messageOf } from '../../model/faults/errors.ts';
import type { Failure } from '../../model/faults/failure.ts';
import type { AttemptOutcome, RunnableJob } from '../../model/job.ts';
import type { SemaphoreName } from '../../model/pipeline.ts';
import { labelOf } from '../../model/speculation.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { RunAttempt } from '../../model/work/executor.ts';
import type { WorkContext } from '../../runtime/worker.ts';
import { BuildChannel } from './build-channel.ts';
import {
  faultInFeatures,
  faultInRepositories,
  faultOfMachine,
  verdictOnError,
  verdictOnFault,
} from './faults.ts';
import { LeaseWatchdog } from './lease.ts';
import { collectLogs } from './logs/collect-logs.ts';
import { describeBuild } from './logs/describe-build.ts';
import { JobOutput } from './logs/job-output.ts';
import { BuildProcesses } from './processes/build-processes.ts';
import { AttemptProgress } from './progress.ts';
import type { ExecutorServices } from './services.ts';
import { assembleRunner } from './steps/assemble.ts';
import { ABORTED, runPhases, type JobVerdict } from './steps/phases.ts';
import { ReturnedData } from './variables/returned-data.ts';
import { watchDisk } from './workspace/disk-limit.ts';
import { digestInputs } from './workspace/input-digest.ts';
import { prepareBuild, type PreparedBuild } from './workspace/prepare.ts';
import { assertRoom } from './workspace/room.ts';
import { removeTree, workspaceAt, type Workspace } from './workspace/workspace.ts';

const MAX_DETAIL_LENGTH = 2000;

const SECRET_EXPOSED: JobVerdict = {
  result: 'FAILURE',
  detail: 'It printed a secret, and its secret-exposure is "fail".',
};

const LEASE_EXPIRED: JobVerdict = {
  result: 'ABORTED',
  detail: 'Its executor was cut off, so its semaphores may have gone to others.',
};

/** Runs one attempt at a job, from its grant until nothing of it is left but its logs. */
export class RunningAttempt {
  readonly progress: AttemptProgress;
  readonly channel: BuildChannel;
  readonly #request: RunAttempt;
  readonly #context: WorkContext;
  readonly #services: ExecutorServices;
  readonly #workspace: Workspace;
  readonly #processes: BuildProcesses;
  readonly #returned: ReturnedData;
  readonly #cancel = new AbortController();
  readonly #unpaused: Promise<void>;
  /** The verdict if the executor itself has stopped the attempt. */
  #stoppedFor: JobVerdict | undefined;
  #fault: Failure | undefined;
  #hasPlaybooks = false;
  #inputs: string | undefined;
  #watchdog: LeaseWatchdog | undefined;
  #unpause = (): void => undefined;

  constructor(request: RunAttempt, context: WorkContext, services: ExecutorServices) {
    const { workDir, runName, limits, stopping } = services;
    const warn = this.#warn.bind(this);

    this.progress = new AttemptProgress(context);
    this.channel = new BuildChannel({ context, stopping, graceMs: limits.graceMs, warn });
    this.#request = request;
    this.#context = context;
    this.#services = services;
    this.#workspace = workspaceAt(workDir, runName, request.attempt);
    this.#processes = new BuildProcesses(`${runName}:${request.attempt}:`, limits.graceMs);
    this.#returned = new ReturnedData(this.#workspace, limits.returnedBytes);
    this.#unpaused = new Promise((resolve) => (this.#unpause = resolve));
  }

  cancel(): void {
    this.#cancel.abort();
    this.#unpause();
  }

  resume(): void {
    this.#unpause();
  }

  /** Runs the attempt, reports its outcome and removes its workspace. This never rejects. */
  async run(): Promise<void> {
    const { attempt } = this.#request;
    const { cacheStore, executor } = this.#services;
    const startedAt = performance.now();
    this.#context.log.info(this.#logFields, 'This node runs a build.');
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
      ...(cacheStore?.hasPending(attempt) && { pendingCaches: { node: executor.node, attempt } }),
    };

    await this.channel.send({ type: 'attempt-ended', attempt, outcome });
    for (const folder of [this.#workspace.memory, this.#workspace.root]) {
      await removeTree(folder).catch((error: unknown) => this.#warn('A workspace is left behind.', error));
    }
  }

  async #runLogged(): Promise<JobVerdict> {
    const { logsDir, limits, keptLogs } = this.#services;
    const folder = join(logsDir, this.#request.attempt);
    assertRoom([this.#services.workDir, logsDir]);
    await mkdir(logsDir, { recursive: true });
    await writeFile(join(logsDir, ownerFileOf(this.#request.attempt)), this.#request.context.tenant);

    const onFault = (error: unknown) => this.#warn('A log is cut short.', error);
    const output = new JobOutput(folder, limits.outputBytes, onFault);

    const reached = await this.#runJob(output).catch((error: unknown) => this.#verdictOn(error));
    this.#watchdog?.check();
    this.#watchdog?.release();
    const verdict = this.#stoppedFor ?? reached;

    const { bytes, complaint } = await collectLogs(this.#workspace.logs, folder, limits, this.#hasPlaybooks);
    if (complaint !== undefined) output.note(complaint);
    output.note(`Result: ${verdict.result}. ${verdict.detail ?? ''}`.trim());
    output.close();

    keptLogs.add(this.#request.attempt, output.bytes + output.otherBytes + bytes);
    return verdict;
  }

  async #runJob(output: JobOutput): Promise<JobVerdict> {
    const request = this.#request;
    const { context } = request;
    const cancelled = this.#cancel.signal;

    cancelled.throwIfAborted();
    const job = await this.#services.blobs.get<RunnableJob>(request.definition);
    output.note(
      `Job ${job.name} for ${labelOf(context.subject)} in ${context.pipeline}, attempt ${request.number}.`,
    );

    const build = await this.progress.prepare(this.#prepare(job), cancelled);
    for (const line of describeBuild(build)) output.note(line);
    this.#returned.warn(build.contents.warnings);
    cancelled.throwIfAborted();

    const verdict = await this.#runSteps(build, output);
    const message = { SUCCESS: job.successMessage, FAILURE: job.failureMessage }[verdict.result as string];
    return message === undefined ? verdict : { ...verdict, detail: message };
  }

  /** Digests the inputs before and after preparing. If a branch moves in between, the build's inputs stay unknown. */
  async #prepare(job: RunnableJob): Promise<PreparedBuild> {
    const request = this.#request;
    const digest = () => (request.digestsInputs ? digestInputs(this.#services, job, request) : undefined);

    const before = await digest();
    const build = await prepareBuild(this.#services, request, job, this.#workspace, this.#cancel.signal);
    if (before === (await digest())) this.#inputs = before;
    return build;
  }

  async #runSteps(build: PreparedBuild, output: JobOutput): Promise<JobVerdict> {
    const { limits } = this.#services;
    if (this.#request.holdsSemaphores) this.#watchLease();

    const runner = await assembleRunner(
      {
        ...this.#services,
        ...build,
        output,
        processes: this.#processes,
        returned: this.#returned,
        acquireSemaphores: (semaphores) => this.#acquireForStep(semaphores),
        onFailing: () => this.#onFailing(build),
        onExposure: () => build.job.secretExposure === 'fail' && this.#stop(SECRET_EXPOSED),
      },
      this.#cancel.signal,
    );
    this.#hasPlaybooks = runner.playbooks !== undefined;

    const detail = `Its workspace outgrew ${Math.round(limits.diskBytes / 2 ** 20)} MiB, the disk_limit_per_job.`;
    const endWatch = watchDisk(this.#workspace.root, limits.diskBytes, () =>
      this.#stop({ result: 'DISK_FULL', detail }),
    );

    try {
      const verdict = await runPhases({
        runner,
        cancelled: this.#cancel.signal,
        pause: () => this.#pause(output),
        onSetUp: () => this.progress.beginSteps(),
        onEnded: (phase, result) => {
          this.progress.endPhase(phase, result);
          if (result.kind === 'passed') return;
          this.#noteFault(build);
          this.#fault ??= faultInFeatures(runner.build.features);
        },
      });
      if (verdict.result === 'SUCCESS' || verdict.result === 'ABORTED') return verdict;

      const fault = this.#fault ?? (await faultInRepositories(build));
      return fault ? verdictOnFault(fault) : verdict;
    } finally {
      endWatch();
      await this.#processes.killAll();
      await runner.close();
    }
  }

  /** Warns the build that the job will fail, unless the executor may be to blame. */
  #onFailing(build: PreparedBuild): void {
    if (this.#watchdog?.check() || this.#noteFault(build)) return;
    void this.channel.send({ type: 'attempt-failing', attempt: this.#request.attempt });
  }

  /** Call this when a step fails. It returns true if this machine has had a fault that may be the cause. */
  #noteFault(build: PreparedBuild): boolean {
    this.#fault ??= faultOfMachine(build, this.#services.logsDir);
    return this.#fault !== undefined;
  }

  #watchLease(): void {
    const { lease } = this.#services;
    this.#watchdog ??=
      lease && new LeaseWatchdog(lease, this.#processes.mark, () => this.#stop(LEASE_EXPIRED));
  }

  #stop(verdict: JobVerdict): void {
    if (!this.#cancel.signal.aborted) this.#stoppedFor = verdict;
    this.cancel();
  }

  async #acquireForStep(semaphores: readonly SemaphoreName[]): Promise<true> {
    await this.channel.acquireForStep(this.#request.attempt, semaphores);
    if (semaphores.length > 0) this.#watchLease();
    return true;
  }

  async #pause(output: JobOutput): Promise<void> {
    output.note('The job pauses until those that depend on it have ended.');
    const returned = (await this.#published()) ?? {};
    await this.channel.send({ type: 'attempt-paused', attempt: this.#request.attempt, returned });

    this.progress.stage = 'paused';
    await this.#unpaused;
    this.progress.stage = 'running';
  }

  #logUrl(): string {
    const { attempt, context } = this.#request;
    return this.#returned.directives.log_url ?? this.#services.logUrl(attempt, context.tenant);
  }

  #published(): Promise<JsonObject | undefined> {
    const seal = (text: string) => this.#services.keystore.sealer.seal(text, this.#request.context.buildset);
    const ownLogUrl = this.#services.logUrl(this.#request.attempt, this.#request.context.tenant);
    return this.#returned.published({ logUrl: this.#logUrl(), ownLogUrl }, seal);
  }

  #verdictOn(error: unknown): JobVerdict {
    return this.#cancel.signal.aborted ? ABORTED : verdictOnError(error);
  }

  #warn(text: string, error: unknown): void {
    this.#context.log.warn({ ...this.#logFields, reason: messageOf(error) }, text);
  }

  get #logFields(): { change: string; build: string } {
    return { change: labelOf(this.#request.context.subject), build: this.#request.attempt };
  }
}
