/** The hints that wait for a poll. They are in memory alone: what is lost here, catching up finds. */
import { EventEmitter, once } from 'node:events';

import type { Hint } from './stream.ts';

/** Further ones are left to catching up. */
const MAX_HINTS = 20_000;
const GAP = { about: 'gap' } as const;

export type Errand =
  | (Hint & { readonly updatedMs?: number })
  /** The two parts of catching up. */
  | { readonly about: 'recent-changes' }
  | { readonly about: 'refs'; readonly project: string }
  /** Every change that was updated up to this time has been taken. */
  | { readonly about: 'caught-up'; readonly timeMs: number };

export class Agenda {
  /** By a key, so that a change that waits is not listed twice. */
  #urgent = new Map<string, Errand>();
  /** A site may have thousands of projects, and to list their refs must not hold up new events. */
  readonly #leisurely = new Map<string, Errand>();
  readonly #bell = new EventEmitter();

  add(errand: Errand): void {
    const queue = errand.about === 'refs' ? this.#leisurely : this.#urgent;
    const kept = queue === this.#urgent && queue.size >= MAX_HINTS ? GAP : errand;
    queue.set(JSON.stringify(kept), kept);
    this.#bell.emit('ring');
  }

  /** Removes it first, so that a hint that comes while it is being done is not taken for the same. */
  take(): Errand | undefined {
    const queue = this.#urgent.size > 0 ? this.#urgent : this.#leisurely;
    const [key, errand] = queue.entries().next().value ?? [];
    if (key !== undefined) queue.delete(key);
    return errand;
  }

  /** In front, since a later `caught-up` counts on its being done. */
  putBack(errand: Errand): void {
    this.#urgent = new Map([[JSON.stringify(errand), errand], ...this.#urgent]);
  }

  /** Resolves when there is an errand, or after the time. */
  async wait(ms: number, signal: AbortSignal): Promise<void> {
    if (this.#urgent.size + this.#leisurely.size > 0 || ms === 0) return;

    const timer = Number.isFinite(ms) ? setTimeout(() => this.#bell.emit('ring'), ms) : undefined;
    await once(this.#bell, 'ring', { signal }).finally(() => clearTimeout(timer));
  }
}
