/** Checks a store that has lost the end of a stream, before any cell runs on it. */
import { backlogOf, cellOfInbox } from '../../runtime/address.ts';
import { Journal } from '../../runtime/cell/journal.ts';
import { actorTables, cellLedger } from '../../runtime/cell/runtime-tables.ts';
import { Store } from '../../runtime/cell/store.ts';
import { takeCut } from '../backup/cut.ts';
import type { Piece } from '../backup/records.ts';
import type { NatsTransport } from '../connect.ts';
import { STREAMS } from '../client/streams.ts';

/** False for an actor whose open requests prove nothing, since some of them never get an answer. */
export type AwaitsAnswers = (actor: string) => boolean;

/** Says what the site has lost for good. If that is nothing, the store is made fit to go on. */
export async function auditStore(transport: NatsTransport, awaitsAnswers: AwaitsAnswers): Promise<string[]> {
  const pieces = await takeCut(transport);
  const stores = storesIn(pieces);

  const losses = [...lostPackets(stores, pieces), ...lostAnswers(stores, pieces, awaitsAnswers)];
  if (losses.length === 0) for (const cell of stores.keys()) await clampInboxPositions(transport, cell);
  return losses;
}

function storesIn(pieces: readonly Piece[]): Map<string, Store> {
  const stores = new Map<string, Store>();
  for (const piece of pieces) {
    if (piece.type !== 'cell') continue;
    const store = new Store();
    store.apply(piece.rows);
    stores.set(piece.cell, store);
  }
  return stores;
}

/** Every parcel that was sent must have been received, or still be on its way. None may be received that was not sent. */
function* lostPackets(stores: ReadonlyMap<string, Store>, pieces: readonly Piece[]): Generator<string> {
  const ledgerOf = (inbox: string) => cellLedger(stores.get(cellOfInbox(inbox)) ?? new Store());
  const waiting = new Set(
    pieces.flatMap((piece) =>
      piece.type === 'entry' && piece.entry.kind === 'parcel'
        ? `${piece.inbox} ${piece.entry.sender} ${piece.entry.number}`
        : [],
    ),
  );

  for (const cell of stores.keys()) {
    const { sent, outbox, received } = ledgerOf(cell);

    for (const [inbox, last] of sent.entries()) {
      const sender = inbox === cellOfInbox(inbox) ? cell : backlogOf(cell);
      const receiver = ledgerOf(inbox);
      const isOnItsWay = (number: number): boolean =>
        outbox.has(`${inbox} ${number}`) ||
        waiting.has(`${inbox} ${sender} ${number}`) ||
        receiver.early.has(`${sender} ${number}`);

      let number = (receiver.received.get(sender) ?? 0) + 1;
      while (number <= last && isOnItsWay(number)) number++;
      if (number <= last) yield `a message from ${cell} to ${cellOfInbox(inbox)}`;
    }

    for (const [sender, last] of received.entries()) {
      const inbox = sender === cellOfInbox(sender) ? cell : backlogOf(cell);
      if (last > (ledgerOf(sender).sent.get(inbox) ?? 0)) yield `the latest state of ${cellOfInbox(sender)}`;
    }
  }
}

/** Every open request must be on its way to a worker, or its answer on the way back. */
function* lostAnswers(
  stores: ReadonlyMap<string, Store>,
  pieces: readonly Piece[],
  awaitsAnswers: AwaitsAnswers,
): Generator<string> {
  const underWay = new Set(
    pieces.flatMap((piece) => {
      if (piece.type === 'request') return piece.envelope.id;
      return piece.type === 'entry' && piece.entry.kind === 'answer'
        ? (piece.entry.envelope.cause ?? [])
        : [];
    }),
  );

  for (const store of stores.values()) {
    const isLost = (id: string): boolean => !underWay.has(id) && !cellLedger(store).outbox.has(id);

    for (const actor of store.actors.filter(awaitsAnswers)) {
      if (
        actorTables(store, actor)
          .openRequests.entries()
          .some(([id]) => isLost(id))
      )
        yield `an answer to ${actor}`;
    }
  }
}

/** The server gives the lost sequences out again, and a cell whose position lay among them would skip those. */
async function clampInboxPositions(transport: NatsTransport, cell: string): Promise<void> {
  const journal = await Journal.claim(cell, 'audit', transport);
  const { inboxPosition, backlogPosition } = cellLedger(journal.store);

  for (const [stream, position] of [
    [STREAMS.inboxes, inboxPosition],
    [STREAMS.backlogs, backlogPosition],
  ] as const) {
    const { state } = await transport.raw.nats.manager.streams.info(stream);
    if (position.get() > state.last_seq) position.set(state.last_seq);
  }
  await journal.commit(journal.store.takeWrites());
}
