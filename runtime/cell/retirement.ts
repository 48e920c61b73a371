/**
 * A cell whose root has retired is closed after an idle hour: it drops its state, gives up its lease, and runs nowhere.
 * Its journal keeps the numbers of the packets that it has sent and received, so a later message simply opens it again.
 */
import type { Behavior } from '../actor.ts';
import type { Cancel, Platform } from '../platform.ts';
import { actorTables, cellTables } from './runtime-tables.ts';
import type { CellStore } from './store.ts';

export const CLOSE_AFTER_MS = 60 * 60_000;

/** Times the idle hour before a retired cell is closed. Any turn cancels the timer. */
export class CloseTimer {
  isOver = false;
  readonly #platform: Platform;
  readonly #onOver: () => void;
  #cancel: Cancel | undefined;

  constructor(platform: Platform, onOver: () => void) {
    this.#platform = platform;
    this.#onOver = onOver;
  }

  /** Starts the timer, unless it is running already. */
  begin(): void {
    this.#cancel ??= this.#platform.after(CLOSE_AFTER_MS, () => {
      this.isOver = true;
      this.#onOver();
    });
  }

  cancel(): void {
    this.#cancel?.();
    this.#cancel = undefined;
    this.isOver = false;
  }
}

/** True if the cell has retired, and has nothing left to do or to send. */
export function isReadyToClose(
  cell: string,
  root: Behavior | undefined,
  store: CellStore,
  unsent: number,
): boolean {
  if (!root?.retirement?.isRetired(root.state(store.storageOf(cell)))) return false;

  const hasChildren = store.actors.some((actor) => actor.includes('@'));
  const isWaiting = actorTables(store, cell).timers.size + cellTables(store).early.size + unsent > 0;
  return !hasChildren && !isWaiting;
}

/** Deletes what a closed cell does not keep. */
export function dropState(cell: string, root: Behavior | undefined, store: CellStore): void {
  const { outbox, deadLetters, letterIds, letterRing } = cellTables(store);
  const dropped = store.tablesOf(cell).filter((table) => root?.retirement?.keeps(table) === false);
  const ofRoot = dropped.map((name) => store.storageOf(cell).table(name));

  for (const table of [outbox, deadLetters, letterIds, letterRing, ...ofRoot]) {
    for (const [key] of table.entries()) table.delete(key);
  }
}
