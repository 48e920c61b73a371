import { ActorHost } from '../../runtime/cell/host.ts';

interface Step {
  atMs: number;
  /** A site is quiet when only timers are left. */
  isTimer: boolean;
  action?: () => void;
}

// nact hands over each message in a task of its own, so the clock must know how many are on their way.
let deliveries = 0;
const deliver = ActorHost.prototype.deliver;
ActorHost.prototype.deliver = function (message, context) {
  deliveries++;
  return deliver.call(this, message, context).finally(() => deliveries--);
};

/** Simulated time. One step runs at a time, and all that it sets off comes to rest before the next. */
export class Clock {
  /** A Monday, at midnight in the local time zone. */
  readonly startMs = new Date(2030, 0, 7).getTime();
  nowMs = this.startMs;
  /** The next is the last. */
  readonly #steps: Step[] = [];
  readonly #realWork = new Set<Promise<unknown>>();
  readonly #afterStep: () => void;

  constructor(afterStep: () => void) {
    this.#afterStep = afterStep;
  }

  after(delayMs: number, action: () => void, isTimer = false): () => void {
    const step: Step = { atMs: this.nowMs + Math.max(0, delayMs), isTimer, action };
    this.#steps.splice(this.#steps.findLastIndex(({ atMs }) => atMs > step.atMs) + 1, 0, step);
    return () => (step.action = undefined);
  }

  /** No simulated time passes until this real work has ended. */
  standStillFor<T>(work: Promise<T>): Promise<T> {
    const ended = work.catch(() => undefined).finally(() => this.#realWork.delete(ended));
    this.#realWork.add(ended);
    return work;
  }

  async run(durationMs: number): Promise<void> {
    const endMs = this.nowMs + durationMs;
    await this.#runWhile(() => (this.#steps.at(-1)?.atMs ?? Infinity) <= endMs);
    this.nowMs = endMs;
  }

  async runUntilQuiet(): Promise<void> {
    const deadlineMs = this.nowMs + 600_000;
    await this.#runWhile(() => {
      if (this.nowMs > deadlineMs) throw new Error('The site never comes to rest.');
      return this.#steps.some(({ isTimer }) => !isTimer);
    });
  }

  async #runWhile(goesOn: () => boolean): Promise<void> {
    for (await this.#rest(); goesOn();) {
      const { atMs, action } = this.#steps.pop()!;
      this.nowMs = atMs;
      action?.();
      if (action) await this.#rest();
    }
  }

  async #rest(): Promise<void> {
    do {
      if (this.#realWork.size > 0) await Promise.all(this.#realWork);
      await new Promise(setImmediate);
    } while (deliveries > 0 || this.#realWork.size > 0);
    this.#afterStep();
  }
}
