import { invariant } from '../../model/faults/invariant.ts';
import { backlogOf } from '../address.ts';
import type { Write } from '../table.ts';
import type { JournalRecord, Transport } from '../transport.ts';
import { cellTables } from './runtime-tables.ts';
import { CellStore } from './store.ts';

/** Below this many rows written, a replay is cheaper than a snapshot. */
export const DEFAULT_SNAPSHOT_ROWS = 5000;

export interface CellSnapshot {
  /** The cell and the sequence make every snapshot a blob of its own, so its cell may safely remove it. */
  readonly cell: string;
  readonly afterSequence: number;
  readonly rows: readonly Write[];
}

/** A cell's journal, as one owner has claimed it. After any failure this object must be dropped, with its store. */
export class Journal {
  #store = new CellStore();
  readonly #cell: string;
  readonly #transport: Transport;
  #lastSequence = 0;
  #snapshotBlob: string | undefined;
  #rowsSinceSnapshot = 0;

  private constructor(cell: string, transport: Transport) {
    this.#cell = cell;
    this.#transport = transport;
  }

  get store(): CellStore {
    return this.#store;
  }

  /**
   * Replays the journal, claims it, and migrates it to this release's format. No earlier owner can commit after that.
   */
  static async claim(cell: string, owner: string, transport: Transport): Promise<Journal> {
    const journal = new Journal(cell, transport);
    const format = await journal.#replay();
    await journal.#append({ type: 'claim', owner });
    if (format < transport.migrations.current) await journal.#migrate(format);
    return journal;
  }

  async commit(writes: readonly Write[]): Promise<void> {
    await this.#append({ type: 'turn', writes });
    this.#rowsSinceSnapshot += writes.length;
  }

  /** Waiting until more has been written than the state holds keeps the cost for each row constant. */
  needsSnapshot(minimumRows: number): boolean {
    return this.#rowsSinceSnapshot >= Math.max(minimumRows, 2 * this.store.rowCount);
  }

  /** Replaces the journal's records with a snapshot. Call this only between turns. */
  async snapshot(): Promise<void> {
    const cell = this.#cell;
    const { blobs, journals, inboxes } = this.#transport;
    const replaced = this.#snapshotBlob;

    const snapshot: CellSnapshot = { cell, afterSequence: this.#lastSequence, rows: this.store.dump() };
    this.#snapshotBlob = await blobs.put(snapshot);
    await this.#append({ type: 'snapshot', blob: this.#snapshotBlob });
    this.#rowsSinceSnapshot = 0;

    // The snapshot's own record stays: an empty journal would fence nothing.
    await journals.trimBefore(cell, this.#lastSequence);
    const { inboxPosition, backlogPosition } = cellTables(this.store);
    await inboxes.trimBefore(cell, inboxPosition.get() + 1);
    await inboxes.trimBefore(backlogOf(cell), backlogPosition.get() + 1);
    if (replaced !== undefined) await blobs.remove(replaced);
  }

  /** The snapshot comes before any turn, so a journal never holds rows of two formats. */
  async #migrate(format: number): Promise<void> {
    this.#store = new CellStore(this.#transport.migrations.rows(this.#store.dump(), format));
    await this.snapshot();
  }

  /** Loads the store from the last snapshot and the turns after it, and returns the format of the rows. */
  async #replay(): Promise<number> {
    const { journals, blobs, migrations } = this.#transport;
    const records = await journals.read(this.#cell);
    const lastSnapshot = records.findLastIndex(({ value }) => value.type === 'snapshot');

    for (const { sequence, value: record } of records.slice(Math.max(0, lastSnapshot))) {
      if (record.type === 'snapshot') {
        this.store.apply((await blobs.get<CellSnapshot>(record.blob)).rows);
        this.#snapshotBlob = record.blob;
      } else if (record.type === 'turn') {
        this.store.apply(record.writes);
        this.#rowsSinceSnapshot += record.writes.length;
      }
      this.#lastSequence = sequence;
    }
    return records.findLast(({ value }) => value.type !== 'claim')?.format ?? migrations.current;
  }

  async #append(record: JournalRecord): Promise<void> {
    const sequence = await this.#transport.journals.append(this.#cell, record, this.#lastSequence);
    invariant(sequence > this.#lastSequence, "A journal's sequences rise.");
    this.#lastSequence = sequence;
  }
}
