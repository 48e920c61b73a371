import { RetryPolicy } from '../../../model/faults/retry-policy.ts';
import type { Wait } from '../../../model/faults/wait.ts';

/** When a whole disk is gone, so many of its projects are enough to show. */
const MAX_SHOWN = 100;

const policy = new RetryPolicy();

interface Trouble {
  readonly wait: Wait;
  readonly failures: number;
  /** On the clock of `performance.now`. */
  readonly dueAt: number;
}

/** The reads that keep failing. None is ever given up, since that would be to take it for absent. */
export class Troubles {
  readonly #byKey = new Map<string, Trouble>();

  /** When the next of them is to be tried again. */
  get dueAt(): number {
    let earliest = Infinity;
    for (const { dueAt } of this.#byKey.values()) earliest = Math.min(earliest, dueAt);
    return earliest;
  }

  get waits(): Wait[] {
    return [...this.#byKey.values()].slice(0, MAX_SHOWN).map(({ wait }) => wait);
  }

  get projects(): string[] {
    return [...this.#byKey.values()].flatMap(({ wait }) => wait.project ?? []);
  }

  note(key: string, about: Pick<Wait, 'what' | 'why' | 'project'>): void {
    const before = this.#byKey.get(key);
    const failures = (before?.failures ?? 0) + 1;
    const wait = { ...about, state: 'waiting', sinceMs: before?.wait.sinceMs ?? Date.now() } as const;
    this.#byKey.set(key, { wait, failures, dueAt: performance.now() + policy.delayMs(failures) });
  }

  clear(key: string): void {
    this.#byKey.delete(key);
  }

  /** Whether it has failed, and its next try is still to come. */
  isResting(key: string): boolean {
    return (this.#byKey.get(key)?.dueAt ?? -Infinity) > performance.now();
  }

  dueKeys(): string[] {
    return [...this.#byKey.keys()].filter((key) => !this.isResting(key));
  }
}
