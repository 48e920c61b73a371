import type { Wait } from '../model/faults/wait.ts';

/** Faults beyond this many are only logged. */
const MAX_FAULTS = 200;

const OUT_AFTER_MS = 500;

export interface NodeFault extends Pick<Wait, 'what' | 'why' | 'state'> {
  /** True if the store itself is unavailable. The node is then not ready. */
  readonly isOfStore?: boolean;
  /** The cell, queue or stream that the fault concerns. */
  readonly cell?: string;
}

export type ActiveNodeFault = NodeFault & Pick<Wait, 'sinceMs'>;

/** What a node cannot do at this moment. The list is kept in memory, since the store may be what has failed. */
export class NodeFaults {
  readonly #active = new Map<string, ActiveNodeFault>();

  list(): ActiveNodeFault[] {
    return [...this.#active.values()];
  }

  /** True once the store has been failing for longer than a change of its leader takes. */
  isStoreOut(): boolean {
    return this.list().some(({ isOfStore, sinceMs }) => isOfStore && Date.now() - sinceMs >= OUT_AFTER_MS);
  }

  /** Returns true if the fault is new. It stays until `clear` is called with the same `what` and cell. */
  record(fault: NodeFault): boolean {
    const key = keyOf(fault.what, fault.cell);
    const before = this.#active.get(key);

    if (before || this.#active.size < MAX_FAULTS) {
      this.#active.set(key, { ...fault, sinceMs: before?.sinceMs ?? Date.now() });
    }
    return before === undefined;
  }

  /** Records that the store is unavailable for a piece of work, which waits for it. */
  recordOutage(what: string, why: string, cell: string): boolean {
    return this.record({ what, why, state: 'waiting', isOfStore: true, cell });
  }

  clear(what: string, cell?: string): void {
    this.#active.delete(keyOf(what, cell));
  }
}

function keyOf(what: string, cell = ''): string {
  return `${what} ${cell}`;
}
