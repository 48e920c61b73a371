/**
 * Takes a consistent cut: the state of a running site at one moment, with no pause and no write.
 *
 * All journals lie in one stream, and no message leaves a cell before its turn is committed. So everything up to one
 * sequence of that stream is a state in which no cell has received what another has not yet sent.
 */
import type { JsMsg } from 'nats';

import { UserError } from '../../model/faults/errors.ts';
import { backlogOf, cellOf, cellOfInbox } from '../../runtime/address.ts';
import type { CellSnapshot } from '../../runtime/cell/journal.ts';
import { actorTables, cellTables } from '../../runtime/cell/runtime-tables.ts';
import { CellStore } from '../../runtime/cell/store.ts';
import { TRIM_AFTER_MS } from '../../runtime/cell/trimmer.ts';
import type { Envelope, InboxEntry } from '../../runtime/envelope.ts';
import { stopwatch } from '../../runtime/observer.ts';
import type { Write } from '../../runtime/table.ts';
import type { CellLease, JournalRecord } from '../../runtime/transport.ts';
import { unlessLost } from '../blobs/blobs.ts';
import { readStored } from '../client/reader.ts';
import { lastMessage, STREAMS, waitingRequests } from '../client/streams.ts';
import { subjects } from '../client/subjects.ts';
import { decode, type Versioned } from '../codec.ts';
import type { NatsTransport } from '../connect.ts';
import type { BackupRecord } from './records.ts';

const MAX_TRIES = 100;

interface JournalEntry {
  readonly subject: string;
  /** The record is undefined if its blob is lost. */
  readonly record: Versioned<JournalRecord> | undefined;
}

interface Waiting {
  readonly inbox: string;
  readonly sequence: number;
  readonly entry: InboxEntry;
}

export async function takeCut(transport: NatsTransport): Promise<BackupRecord[]> {
  const cut = new Cut(transport);
  let sinceJournalsMs = stopwatch();
  await cut.apply(await cut.nextRecords());

  for (let tries = 0; tries < MAX_TRIES; tries++) {
    // In this order, a request that is no longer waiting has its answer among the entries.
    await cut.readRequests();
    await cut.readEntries();

    // A cell trims its inbox at a snapshot, or a while after a turn. If neither has happened, no entry was missed.
    const wasQuick = sinceJournalsMs() < TRIM_AFTER_MS;
    sinceJournalsMs = stopwatch();
    const later = await cut.nextRecords();
    if (wasQuick && cut.isWhole && later.every(({ record }) => record && record.value.type !== 'snapshot'))
      return cut.backupRecords();
    await cut.apply(later);
  }
  throw new UserError(
    'The site changed too quickly to be copied, or a snapshot of it is lost. Check its log, and try again.',
  );
}

class Cut {
  readonly #transport: NatsTransport;
  /** Each cell's store, by its journal's subject. A store is undefined while its snapshot is lost or replaced. */
  readonly #stores = new Map<string, CellStore | undefined>();
  /** Each journal's format, by its subject. */
  readonly #formats = new Map<string, number>();
  /** Each inbox's name, by its subject. */
  readonly #inboxes = new Map<string, string>();
  readonly #readUpTo = new Map<string, number>();
  readonly #requests = new Map<string, Envelope>();
  readonly #entries: Waiting[] = [];

  constructor(transport: NatsTransport) {
    this.#transport = transport;
  }

  get isWhole(): boolean {
    return [...this.#stores.values()].every(Boolean);
  }

  async nextRecords(): Promise<JournalEntry[]> {
    const records = [];
    for (const { subject, data } of await this.#readNew(STREAMS.journals)) {
      const record = await this.#transport.raw.payloads.decode<JournalRecord>(data).catch(unlessLost);
      records.push({ subject, record });
    }
    return records;
  }

  async apply(records: readonly JournalEntry[]): Promise<void> {
    for (const { subject, record } of records) {
      if (!this.#stores.has(subject)) this.#stores.set(subject, new CellStore());
      if (record?.value.type === 'claim') continue;

      if (record) this.#formats.set(subject, record.format);
      if (record?.value.type === 'turn') this.#stores.get(subject)?.apply(record.value.writes);
      else this.#stores.set(subject, record && (await this.#storeIn(record.value.blob)));
    }
  }

  /** Collects the waiting requests. One that is answered later stays among them, since any request may be repeated. */
  async readRequests(): Promise<void> {
    const { nats, payloads } = this.#transport.raw;

    for await (const { seq, data } of waitingRequests(nats, STREAMS.work, this.#readUpTo.get(STREAMS.work))) {
      const { format, value } = await payloads.decode<Envelope>(data);
      this.#requests.set(value.id, nats.migrations.envelope(value, format));
      this.#readUpTo.set(STREAMS.work, seq);
    }
  }

  async readEntries(): Promise<void> {
    const messages = [...(await this.#readNew(STREAMS.inboxes)), ...(await this.#readNew(STREAMS.backlogs))];

    // Leases are read after the entries, since a cell is registered before anything is sent to it.
    for (const { data } of await this.#readNew(STREAMS.leases))
      this.#addCell((decode(data) as CellLease).cell);

    for (const message of messages) {
      const inbox = this.#inboxes.get(message.subject.replace(/[^.]+$/, '*'));
      const entry = inbox && (await this.#transport.raw.readEntry(inbox, message));
      if (entry) this.#entries.push({ inbox, sequence: message.seq, entry });
    }
  }

  backupRecords(): BackupRecord[] {
    const cells = [...new Set([...this.#inboxes.values()].map(cellOfInbox))];
    const isOpen = ({ from, id }: Envelope) =>
      actorTables(this.#storeOf(cellOf(from)), from).openRequests.has(id);
    const entries = this.#entries.filter((waiting) => this.#isWaiting(waiting));
    const requests = [...this.#requests.values()].filter(isOpen);

    return [
      ...cells.map((cell): BackupRecord => ({ type: 'cell', cell, rows: this.#rowsOf(cell) })),
      ...entries.map(({ inbox, entry }): BackupRecord => ({ type: 'entry', inbox, entry })),
      ...requests.map((envelope): BackupRecord => ({ type: 'request', envelope })),
    ];
  }

  /** A packet that was sent after the cut is left out, since its number will be used again for another. */
  #isWaiting({ inbox, sequence, entry }: Waiting): boolean {
    const cell = cellOfInbox(inbox);
    const { inboxPosition, backlogPosition } = cellTables(this.#storeOf(cell));
    if (sequence <= (inbox === cell ? inboxPosition : backlogPosition).get()) return false;

    if (entry.kind !== 'parcel') return true;
    return entry.number <= (cellTables(this.#storeOf(cellOfInbox(entry.sender))).sent.get(inbox) ?? 0);
  }

  #rowsOf(cell: string): readonly Write[] {
    const { migrations } = this.#transport;
    const format = this.#formats.get(subjects.journal(cell)) ?? migrations.current;
    const store = this.#storeOf(cell);

    // In the restored site, a cell's inboxes begin with the entries that it had not taken.
    const { inboxPosition, backlogPosition } = cellTables(store);
    inboxPosition.set(0);
    backlogPosition.set(0);
    return migrations.rows(store.dump(), format);
  }

  #addCell(cell: string): void {
    for (const inbox of [cell, backlogOf(cell)]) this.#inboxes.set(subjects.inbox(inbox), inbox);
  }

  #storeOf(cell: string): CellStore {
    return this.#stores.get(subjects.journal(cell)) ?? new CellStore();
  }

  async #storeIn(blob: string): Promise<CellStore | undefined> {
    const snapshot = await this.#transport.blobs.get<CellSnapshot>(blob).catch(unlessLost);
    // A cell that has been closed has no lease, and only its snapshot names it.
    if (snapshot) this.#addCell(snapshot.cell);
    return snapshot && new CellStore(snapshot.rows);
  }

  /** Returns what the stream has gained since the last call. */
  async #readNew(stream: string): Promise<JsMsg[]> {
    const { nats } = this.#transport.raw;
    const messages: JsMsg[] = [];

    // A reader may be placed on a replica that lags, so it reads until it has what the leader had at the start.
    const wanted = (await lastMessage(nats, stream, 'sluice.>'))?.seq ?? 0;
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const afterSequence = this.#readUpTo.get(stream) ?? 0;
      const stillThere = await lastMessage(nats, stream, 'sluice.>');
      if (afterSequence >= Math.min(wanted, stillThere?.seq ?? 0)) return messages;

      for await (const message of readStored(nats, { stream, subject: 'sluice.>', afterSequence })) {
        messages.push(message);
        this.#readUpTo.set(stream, message.seq);
      }
    }
    throw new UserError(`A replica of ${stream} is far behind. Try again when it has caught up.`);
  }
}
