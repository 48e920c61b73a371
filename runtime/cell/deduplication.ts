/** Decides which of the messages in an inbox entry are new, so that each takes effect once. */
import type { Envelope, InboxEntry, Packet } from '../envelope.ts';
import { actorTables, cellTables, type CellTables } from './runtime-tables.ts';
import type { CellStore } from './store.ts';

/** How many ids of `unique` messages a cell remembers. */
export const REMEMBERED_MESSAGE_IDS = 10_000;

export function takeNewEnvelopes(store: CellStore, entry: InboxEntry): readonly Envelope[] {
  switch (entry.kind) {
    case 'parcel':
      return takePacketsInOrder(cellTables(store), entry);
    case 'answer':
      return closeRequest(store, entry.envelope) ? [entry.envelope] : [];
    case 'unique':
      return rememberId(cellTables(store), entry.envelope.id) ? [entry.envelope] : [];
    case 'repeatable':
      return [entry.envelope];
  }
}

/** Holds back a packet that has overtaken an earlier one, and returns the messages that are now in order. */
function takePacketsInOrder({ received, early }: CellTables, packet: Packet): Envelope[] {
  const { sender } = packet;
  const keyOf = (number: number): string => `${sender} ${number}`;

  let last = received.get(sender) ?? 0;
  if (packet.number > last) early.set(keyOf(packet.number), packet);

  const inOrder: Packet[] = [];
  for (let next = early.get(keyOf(last + 1)); next; next = early.get(keyOf(last + 1))) {
    inOrder.push(next);
    early.delete(keyOf(++last));
  }

  received.set(sender, last);
  return inOrder.flatMap(({ envelopes }) => envelopes);
}

/** Returns true if the answer's request was still open. */
function closeRequest(store: CellStore, answer: Envelope): boolean {
  const { openRequests } = actorTables(store, answer.to);
  if (answer.cause === undefined || !openRequests.has(answer.cause)) return false;

  openRequests.delete(answer.cause);
  return true;
}

/** Returns true if the id is new. When the ring is full, the oldest id is forgotten. */
function rememberId({ letterIds, letterRing, letterCount }: CellTables, id: string): boolean {
  if (letterIds.has(id)) return false;

  const index = String(letterCount.get() % REMEMBERED_MESSAGE_IDS);
  const oldest = letterRing.get(index);
  if (oldest !== undefined) letterIds.delete(oldest);

  letterRing.set(index, id);
  letterIds.set(id, true);
  letterCount.set(letterCount.get() + 1);
  return true;
}
