/** What an operator can ask about any cell, whatever its actors are. */
import type { Behavior } from '../actor.ts';
import type { Message } from '../address.ts';
import type { Envelope } from '../envelope.ts';
import { excerptOf } from '../excerpt.ts';
import { actorTables, cellTables } from './runtime-tables.ts';
import type { CellStore } from './store.ts';

const MAX_ACTORS_LISTED = 5000;
const MAX_TABLES_SHOWN = 100;
const MAX_ROWS_SHOWN = 100;
const MAX_VALUES_OF_A_ROW = 300;

type RuntimeQuery = { readonly about: 'cell' } | { readonly about: 'actor'; readonly actor: string };

/** A query about a topic is answered by the root's own view. The runtime answers the others. */
export type ViewQuery = RuntimeQuery | { readonly about: 'topic'; readonly topic: string };

export interface ActorOutline {
  readonly address: string;
  readonly parent?: string;
  /** Messages that have reached the cell's owner and wait for this actor. */
  readonly mailbox: number;
  readonly timers: number;
  readonly requests: number;
}

export interface DeadLetterOutline {
  readonly id: string;
  readonly event?: string;
  readonly from: string;
  readonly to: string;
  readonly type: string;
  readonly reason: string;
  readonly timeMs: number;
  readonly body: unknown;
  /** True if the receiving actor still exists, so that the message can be delivered again. */
  readonly mayRetry: boolean;
}

export interface CellOutline {
  readonly cell: string;
  readonly node: string;
  readonly mailbox: number;
  /** Sends that are not known to be stored yet. */
  readonly outbox: number;
  readonly actorCount: number;
  readonly actors: readonly ActorOutline[];
  readonly deadLetters: readonly DeadLetterOutline[];
}

/** An actor's rows, by the name of their table. A slot is a table with one row, whose key is empty. */
export type ActorState = Record<
  string,
  { readonly size: number; readonly rows: readonly (readonly [string, unknown])[] }
>;

/** Any cell accepts this message, and delivers the named dead letter again. */
export interface RetryDeadLetter extends Message {
  readonly type: 'retry-dead-letter';
  readonly id: string;
}

export function isRetryDeadLetter(message: Message): message is RetryDeadLetter {
  return message.type === 'retry-dead-letter';
}

/** A running cell, as it is between two turns. */
export interface InspectedCell {
  readonly cell: string;
  readonly node: string;
  readonly store: CellStore;
  readonly root: Behavior | undefined;
  /** The messages that have reached the owner, and that no turn has taken. */
  readonly waiting: readonly Envelope[];
  readonly outbox: number;
}

export interface RuntimeGauges {
  readonly type: 'cell-level';
  readonly mailbox: number;
  readonly outbox: number;
  readonly rows: number;
  readonly deadLetters: number;
}

/** Returns the runtime's gauges for a cell, followed by those of its root. */
export function gaugesOf({ cell, store, root, waiting, outbox }: InspectedCell, nowMs: number): Message[] {
  const deadLetters = cellTables(store).deadLetters.size;
  const rows = store.rowCount;
  const own: RuntimeGauges = { type: 'cell-level', mailbox: waiting.length, outbox, rows, deadLetters };
  const moment = { cell, nowMs, waiting: waiting.map(({ message }) => message) };
  return [own, ...(root?.gauges?.(root.state(store.storageOf(cell)), moment) ?? [])];
}

export function dumpOf(inspected: InspectedCell): CellOutline & { states: Record<string, ActorState> } {
  const outline = outlineOf(inspected);
  const states = outline.actors.map(({ address }) => [address, stateOf(inspected.store, address)] as const);
  return { ...outline, states: Object.fromEntries(states) };
}

export function answerQuery(query: RuntimeQuery, inspected: InspectedCell): CellOutline | ActorState {
  return query.about === 'cell' ? outlineOf(inspected) : stateOf(inspected.store, query.actor);
}

function outlineOf({ cell, node, store, waiting, outbox }: InspectedCell): CellOutline {
  const depths = new Map<string, number>();
  for (const { to } of waiting) depths.set(to, (depths.get(to) ?? 0) + 1);

  const addresses = [cell, ...store.actors.filter((actor) => actor.includes('@'))];
  const actors = addresses.slice(0, MAX_ACTORS_LISTED).map((address) => {
    const { parent, timers, openRequests } = actorTables(store, address);
    const counts = { mailbox: depths.get(address) ?? 0, timers: timers.size, requests: openRequests.size };
    return { address, parent: parent.get(), ...counts };
  });

  const letters = cellTables(store).deadLetters.values();
  const deadLetters = letters.map(({ envelope: { id, event, from, to, message }, reason, timeMs }) => {
    const body = excerptOf(message, MAX_VALUES_OF_A_ROW);
    const mayRetry = to === cell || store.has(to);
    return { id, event, from, to, type: message.type, reason, timeMs, body, mayRetry };
  });
  return { cell, node, mailbox: waiting.length, outbox, actorCount: addresses.length, actors, deadLetters };
}

function stateOf(store: CellStore, actor: string): ActorState {
  // An index has a table for each of its keys. Those tables say little, so they are listed last.
  const isIndex = (name: string): number => Number(name.includes(':'));
  const names = store.tablesOf(actor).sort((a, b) => isIndex(a) - isIndex(b) || a.localeCompare(b));

  return Object.fromEntries(
    names.slice(0, MAX_TABLES_SHOWN).map((name) => {
      const rows = store.storageOf(actor).table(name).entries();
      const shown = rows
        .slice(0, MAX_ROWS_SHOWN)
        .map(([key, value]) => [key, excerptOf(value, MAX_VALUES_OF_A_ROW)] as const);
      return [name, { size: rows.length, rows: shown }];
    }),
  );
}
