/** Checks a store that has lost the end of a stream, before any cell runs on it. */
import { backlogOf, cellOfInbox } from '../../runtime/address.ts';
import { Journal } from '../../runtime/cell/journal.ts';
import { actorTables, cellTables } from '../../runtime/cell/runtime-tables.ts';
import { CellStore } from '../../runtime/cell/store.ts';
import { takeCut } from '../backup/cut.ts';
import type { BackupRecord } from '../backup/records.ts';
import { STREAMS } from '../client/streams.ts';
import type { NatsTransport } from '../connect.ts';

/** Returns false for an actor whose open requests prove nothing, since some of them never get an answer. */
export type AwaitsAnswers = (actor: string) => boolean;

type Stores = ReadonlyMap<string, CellStore>;

/** Lists what the site has lost for good. If that is nothing, the store is repaired so that the site can go on. */
export async function auditStore(transport: NatsTransport, awaitsAnswers: AwaitsAnswers): Promise<string[]> {
  const records = await takeCut(transport);
  const cells = records.filter((record) => record.type === 'cell');
  const stores = new Map(cells.map(({ cell, rows }) => [cell, new CellStore(rows)]));

  const losses = [...lostPackets(stores, records), ...lostAnswers(stores, records, awaitsAnswers)];
  if (losses.length === 0) for (const cell of stores.keys()) await clampInboxPositions(transport, cell);
  return losses;
}

/** Every sent packet must have been received or be on its way, and every received packet must have been sent. */
function* lostPackets(stores: Stores, records: readonly BackupRecord[]): Generator<string> {
  const tablesOf = (inbox: string) => cellTables(stores.get(cellOfInbox(inbox)) ?? new CellStore());
  const waiting = new Set(
    records.flatMap((record) =>
      record.type === 'entry' && record.entry.kind === 'parcel'
        ? `${record.inbox} ${record.entry.sender} ${record.entry.number}`
        : [],
    ),
  );

  for (const cell of stores.keys()) {
    const { sent, outbox, received } = tablesOf(cell);

    for (const [inbox, last] of sent.entries()) {
      const sender = inbox === cellOfInbox(inbox) ? cell : backlogOf(cell);
      const receiver = tablesOf(inbox);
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
      if (last > (tablesOf(sender).sent.get(inbox) ?? 0)) yield `the latest state of ${cellOfInbox(sender)}`;
    }
  }
}

/** Every open request must be on its way to a worker, or its answer on the way back. */
function* lostAnswers(
  stores: Stores,
  records: readonly BackupRecord[],
  awaitsAnswers: AwaitsAnswers,
): Generator<string> {
  const underWay = new Set(
    records.flatMap((record) => {
      if (record.type === 'request') return record.envelope.id;
      if (record.type !== 'entry' || record.entry.kind !== 'answer') return [];
      return record.entry.envelope.cause ?? [];
    }),
  );

  for (const store of stores.values()) {
    const isLost = (id: string): boolean => !underWay.has(id) && !cellTables(store).outbox.has(id);

    for (const actor of store.actors.filter(awaitsAnswers)) {
      const { openRequests } = actorTables(store, actor);
      if (openRequests.entries().some(([id]) => isLost(id))) yield `an answer to ${actor}`;
    }
  }
}

/** The server gives the lost sequences out again, and a cell whose position lay among them would skip those. */
async function clampInboxPositions(transport: NatsTransport, cell: string): Promise<void> {
  const journal = await Journal.claim(cell, 'audit', transport);
  const { inboxPosition, backlogPosition } = cellTables(journal.store);

  for (const [stream, position] of [
    [STREAMS.inboxes, inboxPosition],
    [STREAMS.backlogs, backlogPosition],
  ] as const) {
    const { state } = await transport.raw.nats.manager.streams.info(stream);
    if (position.get() > state.last_seq) position.set(state.last_seq);
  }
  await journal.commit(journal.store.takeWrites());
}
