import { setTimeout as delay } from 'node:timers/promises';

import type { GearmanLink, GearmanSettings } from '../../../model/gearman.ts';

const ASK_INTERVAL_MS = 500;
const STALE_AFTER_MS = 60_000;

/** Which functions the server knows. Its list can be long, so it is asked only about one that was not on it. */
export class Registry {
  readonly #link: GearmanLink;
  readonly #settings: GearmanSettings;
  readonly #connectedAtMs = performance.now();
  #known: ReadonlySet<string> = new Set();
  #askedAtMs = -Infinity;
  #next: Promise<void> | undefined;

  constructor(link: GearmanLink, settings: GearmanSettings) {
    this.#link = link;
    this.#settings = settings;
  }

  async has(name: string): Promise<boolean> {
    if (!this.#settings.checksRegistration || this.#known.has(name)) return true;

    await this.#ask();
    return this.#known.has(name);
  }

  /** For a function that workers may well lack. What the server said last will do for a while. */
  async offers(name: string): Promise<boolean> {
    if (!this.#known.has(name) && performance.now() - this.#askedAtMs > STALE_AFTER_MS)
      await this.#ask().catch(() => undefined);
    return this.#known.has(name);
  }

  /** Just after connecting, it waits for workers to return. */
  async willHave(name: string): Promise<boolean> {
    while (
      !this.#known.has(name) &&
      performance.now() - this.#connectedAtMs < this.#settings.registrationWaitMs
    )
      await (this.#next ??= this.#askSoon().finally(() => (this.#next = undefined)));
    return this.#known.has(name);
  }

  async #askSoon(): Promise<void> {
    await delay(ASK_INTERVAL_MS);
    await this.#ask();
  }

  async #ask(): Promise<void> {
    this.#askedAtMs = performance.now();
    this.#known = await this.#link.functions();
  }
}
