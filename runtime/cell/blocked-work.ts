/**
 * The work that is blocked in one cell: requests that are being retried, dead letters, and what its actors wait for.
 */
import type { Wait } from '../../model/faults/wait.ts';
import type { Behavior } from '../actor.ts';
import { cellOfInbox, kindOf } from '../address.ts';
import { cellTables, type DeadLetter, type RetriedRequest } from './runtime-tables.ts';
import type { CellStore } from './store.ts';

export interface BlockedWork {
  readonly retries: readonly RetriedRequest[];
  readonly deadLetters: readonly DeadLetter[];
  readonly waits: readonly Wait[];
  /** The cells whose packets wait behind an earlier packet that has not come. That is normal only for a moment. */
  readonly gaps: readonly string[];
}

export function blockedWorkIn(store: CellStore, behaviors: readonly Behavior[]): BlockedWork {
  const { retries, deadLetters, early } = cellTables(store);
  const askable = new Map(behaviors.filter((one) => 'waits' in one).map((one) => [one.kind, one]));

  const waits = store.actors.flatMap((actor) => {
    const behavior = askable.get(kindOf(actor));
    return behavior?.waits?.(behavior.state(store.storageOf(actor))) ?? [];
  });
  const gaps = [...new Set(early.values().map(({ sender }) => cellOfInbox(sender)))];
  return { retries: retries.values(), deadLetters: deadLetters.values(), waits, gaps };
}
