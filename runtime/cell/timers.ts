import type { Envelope } from '../envelope.ts';
import type { Cancel, Platform } from '../platform.ts';
import type { Write } from '../table.ts';
import { actorTables, TIMERS, type Timer } from './runtime-tables.ts';
import type { CellStore } from './store.ts';

/** Wakes a cell for the timers that it has committed. A timer is deleted in the turn that delivers it. */
export class Timers {
  readonly #platform: Platform;
  readonly #onDue: () => void;
  readonly #armed = new Map<string, Cancel>();
  readonly #due: { actor: string; name: string; id: string }[] = [];

  constructor(platform: Platform, onDue: () => void) {
    this.#platform = platform;
    this.#onDue = onDue;
  }

  get anyDue(): boolean {
    return this.#due.length > 0;
  }

  /** Starts and cancels timers to match the committed writes. */
  follow(writes: readonly Write[]): void {
    for (const [actor, table, name, value] of writes) {
      if (table !== TIMERS) continue;

      const key = `${actor} ${name}`;
      this.#armed.get(key)?.();
      this.#armed.delete(key);
      if (value === undefined) continue;

      const { atMs, delayMs, envelope } = value as Timer;
      const cancel = this.#platform.after(Math.min(delayMs, atMs - this.#platform.nowMs()), () => {
        this.#due.push({ actor, name, id: envelope.id });
        this.#onDue();
      });
      this.#armed.set(key, cancel);
    }
  }

  /** Yields the due timers one at a time, because handling one may cancel or replace the next. */
  *takeDue(store: CellStore): Generator<Envelope> {
    for (const { actor, name, id } of this.#due.splice(0)) {
      const { timers } = actorTables(store, actor);
      const timer = timers.get(name);
      if (timer?.envelope.id !== id) continue;

      timers.delete(name);
      yield timer.envelope;
    }
  }

  close(): void {
    for (const cancel of this.#armed.values()) cancel();
  }
}
