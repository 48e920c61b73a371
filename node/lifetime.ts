import type { Logger } from 'pino';
import type { Site } from '../config/site/site.ts';
import { messageOf } from '../model/faults/errors.ts';

/** All that exists before the first part of a node is started. */
export interface Startup<Settings extends Site = Site> {
  readonly site: Settings;
  readonly log: Logger;
  readonly lifetime: Lifetime;
}

/** Stops what a node has started, in the reverse order of starting. */
export class Lifetime {
  /** Resolves if the node cannot go on. It must still be stopped. */
  readonly failed: Promise<Error>;
  readonly #log: Logger;
  readonly #steps: (() => unknown)[] = [];
  #onFailure: (error: Error) => void = () => undefined;
  #stopped: Promise<void> | undefined;

  constructor(log: Logger) {
    this.#log = log;
    this.failed = new Promise((resolve) => (this.#onFailure = resolve));
  }

  onStop(step: () => unknown): void {
    this.#steps.push(step);
  }

  fail(error: Error): void {
    if (!this.#stopped) this.#onFailure(error);
  }

  stop(): Promise<void> {
    return (this.#stopped ??= this.#runSteps());
  }

  async #runSteps(): Promise<void> {
    for (const step of this.#steps.toReversed()) {
      try {
        await step();
      } catch (error) {
        this.#log.warn({ reason: messageOf(error) }, 'A part of the node did not stop cleanly.');
      }
    }
  }
}
