import { RetryPolicy } from '../../../model/faults/retry-policy.ts';
import type { Wait } from '../../../model/faults/wait.ts';

/** The status shows at most this many failures, which is enough even when a whole disk is gone. */
const MAX_SHOWN = 100;

const policy = new RetryPolicy();

interface ReadFailure {
  readonly wait: Wait;
  readonly failures: number;
  /** The time of the next try, on the clock of `performance.now`. */
  readonly dueAt: number;
}

/** Tracks the reads that keep failing. None is ever given up, since that would treat the unreadable as absent. */
export class ReadFailures {
  readonly #byKey = new Map<string, ReadFailure>();

  /** The time at which the earliest retry is due. */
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

  /** True if the read has failed and its next try is not due yet. */
  isBackingOff(key: string): boolean {
    return (this.#byKey.get(key)?.dueAt ?? -Infinity) > performance.now();
  }

  dueKeys(): string[] {
    return [...this.#byKey.keys()].filter((key) => !this.isBackingOff(key));
  }
}
