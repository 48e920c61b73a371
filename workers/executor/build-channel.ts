import type { SemaphoreName } from '../../model/pipeline.ts';
import type { AttemptNews } from '../../model/work/executor.ts';
import { within } from '../../runtime/within.ts';
import type { WorkContext } from '../../runtime/worker.ts';

interface ChannelOptions {
  readonly context: WorkContext;
  readonly stopping: AbortSignal;
  readonly graceMs: number;
  readonly warn: (text: string, error: unknown) => void;
}

/** Sends an attempt's news to its build actor, in order, and waits for the semaphores of steps. */
export class BuildChannel {
  readonly #options: ChannelOptions;
  #sent: Promise<void> = Promise.resolve();
  /** The latest request for a step's semaphores. A grant for an earlier one is ignored. */
  #stepRequest = { step: 0, onGranted: (): void => undefined };

  constructor(options: ChannelOptions) {
    this.#options = options;
  }

  async send(message: AttemptNews): Promise<void> {
    const { context, stopping, graceMs, warn } = this.#options;

    const id = [message.attempt, message.type, ...('step' in message ? [message.step] : [])].join('-');
    this.#sent = this.#sent
      .then(() => context.notify(id, message))
      .catch((error: unknown) => {
        // When the node stops, its builds learn of that from the pool.
        if (!context.signal.aborted) warn(`A build was not told of ${message.type}.`, error);
      });

    // A store that cannot be reached must not keep the node from stopping.
    await within(this.#sent, Infinity, stopping);
    await within(this.#sent, graceMs);
  }

  /** Resolves when the build holds these semaphores for its step. An empty list releases those of the last step. */
  async acquireForStep(attempt: string, semaphores: readonly SemaphoreName[]): Promise<void> {
    const step = this.#stepRequest.step + 1;
    const granted = new Promise<void>((onGranted) => (this.#stepRequest = { step, onGranted }));

    await this.send({ type: 'attempt-needs', attempt, step, semaphores });
    if (semaphores.length > 0) await granted;
  }

  onStepGranted(step: number): void {
    if (step === this.#stepRequest.step) this.#stepRequest.onGranted();
  }
}
