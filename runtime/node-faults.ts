import type { Wait } from '../model/faults/wait.ts';

/** Past this many, further ones are only in the log. */
const MAX_FAULTS = 200;

const OUT_AFTER_MS = 500;

export interface NodeFault extends Pick<Wait, 'what' | 'why' | 'state'> {
  /** True if the store itself is out. The node is then not ready. */
  readonly isOfStore?: boolean;
  /** The cell, queue or stream that it concerns. */
  readonly cell?: string;
}

export type NotedTrouble = NodeFault & Pick<Wait, 'sinceMs'>;

/** What a node cannot do at this moment. It is kept in memory, since the store may be what is out. */
export class Troubles {
  readonly #noted = new Map<string, NotedTrouble>();

  list(): NotedTrouble[] {
    return [...this.#noted.values()];
  }

  /** True once the store has been failing for longer than a change of its leader takes. */
  isStoreOut(): boolean {
    return this.list().some(({ isOfStore, sinceMs }) => isOfStore && Date.now() - sinceMs >= OUT_AFTER_MS);
  }

  /** Says whether it is news. It stays until `clear` is called with the same `what` and cell. */
  note(trouble: NodeFault): boolean {
    const key = keyOf(trouble.what, trouble.cell);
    const before = this.#noted.get(key);

    if (before || this.#noted.size < MAX_FAULTS) {
      this.#noted.set(key, { ...trouble, sinceMs: before?.sinceMs ?? Date.now() });
    }
    return before === undefined;
  }

  clear(what: string, cell?: string): void {
    this.#noted.delete(keyOf(what, cell));
  }
}

function keyOf(what: string, cell = ''): string {
  return `${what} ${cell}`;
}
