/** One attempt, from its request until its build has been told the end. */
import { isDeepStrictEqual } from 'node:util';

import type { SubmitBuild, WorkerData, WorkerDone, WorkerSpoke } from '../../../model/gearman.ts';
import type { BuildOutcome } from '../../../model/job.ts';
import type { WorkContext } from '../../../runtime/worker.ts';
import { withData, type Said } from './said.ts';

/** Each is a message, and a worker may say anything as often as it likes. */
const MAX_UPDATES = 20;

export class Launch {
  readonly request: SubmitBuild;
  readonly context: WorkContext;
  /** Resolves once its end is stored, or it has been left to the next session. */
  readonly ended: Promise<void>;
  /** Resolves to its handle. */
  submission: Promise<string> | undefined;
  /** Absent until a worker has it. */
  said: Said | undefined;
  isStopping = false;
  hasEnded = false;

  #startedAtMs: number | undefined;
  #told: Promise<unknown> = Promise.resolve();
  #last: WorkerSpoke | undefined;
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

  /** `unsaid` stands for what the worker has not said yet. */
  hear(text: string, unsaid: WorkerData): Said {
    this.#startedAtMs ??= performance.now();
    const { url: logUrl, result, ...data } = (this.said = withData(this.said ?? unsaid, text));
    const news: WorkerSpoke = { type: 'worker-spoke', attempt: this.request.attempt, logUrl, data };

    if (!isDeepStrictEqual(news, this.#last) && this.#updates < MAX_UPDATES)
      this.#tell(`spoke-${++this.#updates}`, (this.#last = news));
    return this.said;
  }

  end(outcome?: BuildOutcome): void {
    if (!this.hasEnded) this.#tell('done', { type: 'worker-done', attempt: this.request.attempt, outcome });
    this.abandon();
  }

  /** Its build hears no more, and submits itself again in the next session. */
  abandon(): void {
    this.hasEnded = true;
    void this.#told.then(this.#onEnd);
  }

  /** One after the other. It fails only when this node gives up Gearman, and then a new session follows. */
  #tell(id: string, news: WorkerSpoke | WorkerDone): void {
    this.#told = this.#told
      .then(() => this.context.notify(`${this.request.attempt}-${id}`, news))
      .catch(() => undefined);
  }
}
