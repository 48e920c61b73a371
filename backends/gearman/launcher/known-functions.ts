import { setTimeout as delay } from 'node:timers/promises';

import type { GearmanLink } from '../protocol/client.ts';
import type { GearmanSettings } from '../settings.ts';

const ASK_INTERVAL_MS = 500;
const STALE_AFTER_MS = 60_000;

/** Remembers which functions the server knows. The list can be long, so it is read again only for a missing one. */
export class KnownFunctions {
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

  /** Checks for a function that workers may well lack. The last list will do for a while. */
  async offers(name: string): Promise<boolean> {
    if (!this.#known.has(name) && performance.now() - this.#askedAtMs > STALE_AFTER_MS)
      await this.#ask().catch(() => undefined);
    return this.#known.has(name);
  }

  /** Waits for a function while the connection is new, since workers take a while to reconnect. */
  async willHave(name: string): Promise<boolean> {
    const isNew = () => performance.now() - this.#connectedAtMs < this.#settings.registrationWaitMs;
    while (!this.#known.has(name) && isNew())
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
