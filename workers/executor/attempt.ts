import { join } from 'node:path';

import { messageOf } from '../../model/errors.ts';
import type { AttemptOutcome, RunnableJob } from '../../model/job.ts';
import { labelOf } from '../../model/speculation.ts';
import type { AttemptEnded, AttemptFailing, AttemptPaused, RunAttempt } from '../../model/work.ts';
import type { Blobs, WorkContext } from '../../runtime/worker.ts';
import { ignoredAttributes, prepareBuild, type Forges } from './build.ts';
import { collectLogs } from './collect-logs.ts';
import { JobOutput } from './job-output.ts';
import type { KeptLogs } from './kept-logs.ts';
import type { Limits } from './limits.ts';
import { ABORTED, runPhases, type Verdict } from './phases.ts';
import { Processes } from './processes.ts';
import { Returned } from './returned.ts';
import { StepRunner } from './step-runner.ts';
import { within } from './within.ts';
import { removeTree, workspaceAt, type Workspace } from './workspace.ts';

const MAX_DETAIL_LENGTH = 2000;

/** What all the attempts of an executor share. */
export interface Surroundings extends Forges {
  readonly blobs: Blobs;
  readonly workDir: string;
  readonly runName: string;
  readonly logsDir: string;
  readonly logUrl: (uuid: string, tenant: string) => string;
  readonly keptLogs: KeptLogs;
  readonly limits: Limits;
  readonly stopping: AbortSignal;
}

/** One attempt at a job, from its grant until nothing of it is left but its logs. */
export class Attempt {
  readonly #request: RunAttempt;
  readonly #context: WorkContext;
  readonly #around: Surroundings;
  readonly #workspace: Workspace;
  readonly #processes: Processes;
  readonly #returned: Returned;
  readonly #cancel = new AbortController();
  readonly #unpaused: Promise<void>;
  #unpause = (): void => undefined;
  /** The build hears of things in the order in which they happened. */
  #told: Promise<void> = Promise.resolve();

  constructor(request: RunAttempt, context: WorkContext, around: Surroundings) {
    const { workDir, runName, limits } = around;

    this.#request = request;
    this.#context = context;
    this.#around = around;
    this.#workspace = workspaceAt(join(workDir, runName, request.attempt));
    this.#processes = new Processes(`${runName}:${request.attempt}:`, limits.graceMs);
    this.#returned = new Returned(this.#workspace.returnFile, limits.returnedBytes);
    this.#unpaused = new Promise((resolve) => (this.#unpause = resolve));
  }

  cancel(): void {
    this.#cancel.abort();
    this.#unpause();
  }

  resume(): void {
    this.#unpause();
  }

  /** Never rejects. */
  async run(): Promise<void> {
    const { attempt } = this.#request;
    const startedAt = performance.now();
    const { result, detail } = await this.#runLogged().catch((error: unknown) => this.#verdictOn(error));

    const { data, directives } = this.#returned;
    const outcome: AttemptOutcome = {
      result,
      ...(detail !== undefined && { detail: detail.slice(0, MAX_DETAIL_LENGTH) }),
      logUrl: directives.log_url ?? this.#around.logUrl(attempt, this.#request.context.tenant),
      durationMs: Math.round(performance.now() - startedAt),
      ...(data && { returned: data }),
    };

    await this.#tell({ type: 'attempt-ended', attempt, outcome });
    await removeTree(this.#workspace.root).catch((error: unknown) =>
      this.#warn('A workspace is left behind.', error),
    );
  }

  async #runLogged(): Promise<Verdict> {
    const { logsDir, limits, keptLogs } = this.#around;
    const folder = join(logsDir, this.#request.attempt);
    const output = new JobOutput(folder, limits.outputBytes, (error) =>
      this.#warn('A log is cut short.', error),
    );

    const verdict = await this.#runJob(output).catch((error: unknown) => this.#verdictOn(error));
    await this.#processes.killAll();

    const { bytes, complaint } = await collectLogs(this.#workspace.logs, folder, limits);
    if (complaint !== undefined) output.say(complaint);
    output.say(`Result: ${verdict.result}. ${verdict.detail ?? ''}`.trim());
    output.close();

    keptLogs.add(this.#request.attempt, output.bytes + bytes);
    return verdict;
  }

  async #runJob(output: JobOutput): Promise<Verdict> {
    const request = this.#request;
    const { attempt, context } = request;
    const { blobs, limits, stopping } = this.#around;
    const cancelled = this.#cancel.signal;
    const returned = this.#returned;

    cancelled.throwIfAborted();
    const job = await blobs.get<RunnableJob>(request.definition);
    output.say(
      `Job ${job.name} for ${labelOf(context.subject)} in ${context.pipeline}, attempt ${request.number}.`,
    );
    for (const name of ignoredAttributes(job)) output.say(`This executor runs the job without its ${name}.`);

    const build = await prepareBuild(this.#around, { request, job, workspace: this.#workspace }, cancelled);
    for (const { folder, checkout, commit } of build.projects) {
      output.say(`src/${folder} is at ${checkout}, ${commit}.`);
    }
    cancelled.throwIfAborted();

    const onFailing = () => void this.#tell({ type: 'attempt-failing', attempt });
    const runner = new StepRunner(build, { processes: this.#processes, output, returned, onFailing });
    return runPhases({
      build,
      runner,
      returned,
      limits,
      cancelled,
      stopping,
      pause: () => this.#pause(output),
    });
  }

  async #pause(output: JobOutput): Promise<void> {
    output.say('The job pauses until those that depend on it have ended.');
    await this.#tell({
      type: 'attempt-paused',
      attempt: this.#request.attempt,
      returned: this.#returned.data ?? {},
    });
    await this.#unpaused;
  }

  #verdictOn(error: unknown): Verdict {
    return this.#cancel.signal.aborted ? ABORTED : { result: 'ERROR', detail: messageOf(error) };
  }

  async #tell(message: AttemptEnded | AttemptFailing | AttemptPaused): Promise<void> {
    const { stopping, limits } = this.#around;

    this.#told = this.#told
      .then(() => this.#context.notify(`${message.attempt}-${message.type}`, message))
      .catch((error: unknown) => {
        // When the node stops, its builds learn of that from the pool.
        if (!this.#context.signal.aborted) this.#warn(`A build was not told of ${message.type}.`, error);
      });

    // A store that cannot be reached must not keep the node from stopping.
    await within(this.#told, Infinity, stopping);
    await within(this.#told, limits.graceMs);
  }

  #warn(text: string, error: unknown): void {
    this.#context.log.warn({ build: this.#request.attempt, reason: messageOf(error) }, text);
  }
}
