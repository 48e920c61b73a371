import type { Wait } from '../model/wait.ts';

/** Past this many, further ones are only in the log. */
const MAX_TROUBLES = 200;

/** What a node cannot do with its store at this moment. It is kept in memory, since the store may be what is out. */
export class Troubles {
  readonly #byWhat = new Map<string, Wait>();
  readonly #nowMs: () => number;

  constructor(nowMs: () => number = Date.now) {
    this.#nowMs = nowMs;
  }

  list(): Wait[] {
    return [...this.#byWhat.values()];
  }

  /** Says whether it is news. It stays until `clear` is called with the same `what`. */
  note(what: string, why: string, state: Wait['state'] = 'waiting'): boolean {
    const before = this.#byWhat.get(what);
    if (before || this.#byWhat.size < MAX_TROUBLES) {
      this.#byWhat.set(what, { what, why, state, sinceMs: before?.sinceMs ?? this.#nowMs() });
    }
    return before?.why !== why;
  }

  clear(what: string): void {
    this.#byWhat.delete(what);
  }
}
