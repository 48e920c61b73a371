/** One attempt, from its request until its build has been told the end. */
import { isDeepStrictEqual } from 'node:util';

import type { BuildOutcome, WorkerData } from '../../../model/job.ts';
import type { WorkContext } from '../../../runtime/worker.ts';
import type { SubmitBuild, WorkerDone, WorkerUpdate } from '../messages.ts';
import { withData, type WorkerReport } from './worker-report.ts';

/** Each update is a stored message, and a worker may send data as often as it likes. */
const MAX_UPDATES = 20;

export class GearmanAttempt {
  readonly request: SubmitBuild;
  readonly context: WorkContext;
  /** Resolves once the attempt's end is stored, or the attempt has been left to the next session. */
  readonly ended: Promise<void>;
  /** Resolves to the job's handle at the server. */
  submission: Promise<string> | undefined;
  /** This is absent until a worker has taken the job. */
  report: WorkerReport | undefined;
  isStopping = false;
  hasEnded = false;

  #startedAtMs: number | undefined;
  #sent: Promise<unknown> = Promise.resolve();
  #last: WorkerUpdate | undefined;
  #updates = 0;
  #onEnd: () => void = () => undefined;

  constructor(request: SubmitBuild, context: WorkContext) {
    this.request = request;
    this.context = context;
    this.ended = new Promise((resolve) => (this.#onEnd = resolve));
  }

  get durationMs(): number {
    return this.#startedAtMs === undefined ? 0 : Math.ceil(performance.now() - this.#startedAtMs);
  }

  /** `defaults` stands for what the worker has not reported yet. */
  onData(text: string, defaults: WorkerData): WorkerReport {
    this.#startedAtMs ??= performance.now();
    const { url: logUrl, result, ...data } = (this.report = withData(this.report ?? defaults, text));
    const news: WorkerUpdate = { type: 'worker-spoke', attempt: this.request.attempt, logUrl, data };

    if (!isDeepStrictEqual(news, this.#last) && this.#updates < MAX_UPDATES)
      this.#notify(`spoke-${++this.#updates}`, (this.#last = news));
    return this.report;
  }

  end(outcome?: BuildOutcome): void {
    if (!this.hasEnded) this.#notify('done', { type: 'worker-done', attempt: this.request.attempt, outcome });
    this.abandon();
  }

  /** The build gets no more news of this attempt, and submits itself again in the next session. */
  abandon(): void {
    this.hasEnded = true;
    void this.#sent.then(this.#onEnd);
  }

  /** Messages are sent in order. Sending fails only when this node gives up Gearman, and a new session follows. */
  #notify(id: string, news: WorkerUpdate | WorkerDone): void {
    this.#sent = this.#sent
      .then(() => this.context.notify(`${this.request.attempt}-${id}`, news))
      .catch(() => undefined);
  }
}
