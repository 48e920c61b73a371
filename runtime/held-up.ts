/** What is held up in one cell: requests that are being tried again, dead letters, and what its actors say. */
import type { Wait } from '../model/wait.ts';
import type { Behavior } from './actor.ts';
import { kindOf } from './address.ts';
import { cellLedger, type DeadLetter, type RetriedRequest } from './ledger.ts';
import type { Store } from './store.ts';

export interface HeldUp {
  readonly retries: readonly RetriedRequest[];
  readonly deadLetters: readonly DeadLetter[];
  readonly waits: readonly Wait[];
}

export function heldUpIn(store: Store, behaviors: readonly Behavior[]): HeldUp {
  const { retries, deadLetters } = cellLedger(store);
  const askable = new Map(behaviors.filter((one) => 'waits' in one).map((one) => [one.kind, one]));

  const waits = store.actors.flatMap((actor) => {
    const behavior = askable.get(kindOf(actor));
    return behavior?.waits?.(behavior.state(store.storageOf(actor))) ?? [];
  });
  return { retries: retries.values(), deadLetters: deadLetters.values(), waits };
}
