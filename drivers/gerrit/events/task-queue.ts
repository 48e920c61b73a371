/** The tasks that wait for a poll. They are kept in memory only, since catching up finds whatever is lost. */
import { EventEmitter, once } from 'node:events';

import type { Hint } from './stream.ts';

/** Hints beyond this limit are replaced by one `gap`, and found again by catching up. */
const MAX_HINTS = 20_000;
const GAP = { about: 'gap' } as const;

export type GerritTask =
  | (Hint & { readonly updatedMs?: number })
  /** Catching up has two parts: the recent changes, and each project's refs. */
  | { readonly about: 'recent-changes' }
  | { readonly about: 'refs'; readonly project: string }
  /** The changes that are older than the first poll are listed once for each project, and then read one by one. */
  | { readonly about: 'old-changes' | 'old-changes-read'; readonly project: string }
  | { readonly about: 'old-change'; readonly project: string; readonly number: number }
  /** Every change that was updated up to this time has been handled. */
  | { readonly about: 'caught-up'; readonly timeMs: number };

export class TaskQueue {
  /** Tasks are keyed by their JSON, so that a change is not queued twice. */
  #urgent = new Map<string, GerritTask>();
  /** A site may have thousands of projects, and reading their refs and old changes must not hold up new events. */
  readonly #background = new Map<string, GerritTask>();
  readonly #wakeUps = new EventEmitter();

  add(task: GerritTask): void {
    const queue = task.about === 'refs' || task.about.startsWith('old-') ? this.#background : this.#urgent;
    const kept = queue === this.#urgent && queue.size >= MAX_HINTS ? GAP : task;
    queue.set(JSON.stringify(kept), kept);
    this.#wakeUps.emit('wake');
  }

  /** A task is removed before it runs, so that an equal hint that arrives meanwhile is queued again. */
  take(): GerritTask | undefined {
    const queue = this.#urgent.size > 0 ? this.#urgent : this.#background;
    const [key, task] = queue.entries().next().value ?? [];
    if (key !== undefined) queue.delete(key);
    return task;
  }

  /** The task goes to the front, since a later `caught-up` relies on it having been done. */
  putBack(task: GerritTask): void {
    this.#urgent = new Map([[JSON.stringify(task), task], ...this.#urgent]);
  }

  /** Resolves when a task is queued, or after `ms`. */
  async wait(ms: number, signal: AbortSignal): Promise<void> {
    if (this.#urgent.size + this.#background.size > 0 || ms === 0) return;

    const timer = Number.isFinite(ms) ? setTimeout(() => this.#wakeUps.emit('wake'), ms) : undefined;
    await once(this.#wakeUps, 'wake', { signal }).finally(() => clearTimeout(timer));
  }
}
