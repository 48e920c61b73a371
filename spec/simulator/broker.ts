import { createHash } from 'node:crypto';
import { asUrgent, withRestoreNotice } from '../../cli/operator/restore-notice.ts';
import { backlogOf, cellOfInbox } from '../../runtime/address.ts';
import type { InboxEntry } from '../../runtime/envelope.ts';
import { Migrations } from '../../runtime/migration.ts';
import { CellStore } from '../../runtime/cell/store.ts';
import {
  Fenced,
  type JournalRecord,
  type CellLease,
  type NodeId,
  type Transport,
} from '../../runtime/transport.ts';
import { NodeFaults } from '../../runtime/node-faults.ts';
import { decode, encode, FORMAT_VERSION } from '../../transport/codec.ts';
import type { Machine, Nature } from './machine.ts';
import { WorkQueues } from './work-queues.ts';

type Log = { sequence: number; bytes: Uint8Array }[];

/** What NATS does for the runtime, in memory. Values pass through the real codec. */
export class Broker {
  /** Turned off only to see that the checks notice. */
  fences = true;
  onCommit: (cell: string, writer: Machine, record: JournalRecord) => void = () => undefined;
  /** While it is set, nothing can be stored. */
  isFull = false;
  work: WorkQueues;

  readonly #nature: Nature;
  readonly #journals = new Map<string, Log>();
  readonly #inboxes = new Map<string, Log>();
  readonly #blobs = new Map<string, Uint8Array>();
  readonly #leases = new Map<string, CellLease>();
  readonly #views = new Map<string, (question?: object) => Promise<unknown>>();
  readonly #followers = new Set<{ cell: string; wake(): void }>();
  readonly #leaseWatchers = new Set<(cell: string) => void>();
  readonly #listeners = new Set<(node: NodeId) => void>();
  #sequence = 0;

  constructor(nature: Nature) {
    this.#nature = nature;
    this.work = new WorkQueues(nature);
  }

  /** Stores a message as a sender outside the site would. */
  publish(cell: string, entry: InboxEntry): void {
    this.#register(cellOfInbox(cell));
    this.#append(this.#inboxes, cell, encode(entry));
    for (const follower of this.#followers) if (follower.cell === cell) follower.wake();
  }

  get leasedCells(): string[] {
    return [...this.#leases.keys()].sort();
  }

  view(cell: string, question?: object): Promise<unknown> {
    return this.#views.get(cell)?.(question) ?? Promise.reject(new Error(`Nobody owns ${cell}.`));
  }

  /** Copies the store at this moment. The function that it gives puts the copy back, while no node runs. */
  backUp(): () => void {
    const cells = this.stores().map(
      (store, index) => [[...this.#journals.keys()][index]!, store.dump()] as const,
    );
    const inboxes = [...this.#inboxes].map(([inbox, log]) => [inbox, [...log]] as const);
    const requests = [...this.work.unfinished];

    return () => {
      this.#journals.clear();
      for (const [cell, rows] of cells) {
        const writes = withRestoreNotice(cell, rows, this.#nature.random.id());
        this.#append(this.#journals, cell, encode({ type: 'turn', writes }));
      }

      this.#inboxes.clear();
      for (const [inbox, log] of inboxes) this.#inboxes.set(inbox, log);

      this.work = new WorkQueues(this.#nature);
      for (const request of requests) this.work.publish(asUrgent(request));
    };
  }

  /** Every cell's committed state. */
  stores(): CellStore[] {
    return [...this.#journals.values()].map((log) => {
      const records = log.map(({ bytes }) => decode(bytes) as JournalRecord);
      const store = new CellStore();

      for (const record of records.slice(
        Math.max(
          0,
          records.findLastIndex(({ type }) => type === 'snapshot'),
        ),
      )) {
        if (record.type === 'snapshot') store.apply(this.#blob<{ rows: [] }>(record.blob).rows);
        if (record.type === 'turn') store.apply(record.writes);
      }
      return store;
    });
  }

  transportFor(machine: Machine): Transport {
    return {
      journals: this.#journalsFor(machine),
      inboxes: this.#inboxesFor(machine),
      leases: this.#leasesFor(machine),
      work: {
        publish: (request) =>
          this.#write(machine, () => this.work.publish(decode(encode(request)) as typeof request)),
        consume: (queue, room, handle) => this.work.join({ queue, machine, room, handle }),
      },
      blobs: {
        put: (value) => this.#putBlob(machine, encode(value)),
        get: (id) => machine.call(() => this.#blob(id)),
        remove: (id) => machine.call(() => void this.#blobs.delete(id)),
      },
      views: {
        serve: (cell, view) => {
          this.#views.set(cell, view);
          return () => this.#views.get(cell) === view && this.#views.delete(cell);
        },
        ask: (cell) => this.view(cell),
      },
      migrations: new Migrations(FORMAT_VERSION),
      faults: new NodeFaults(),
      traces: { write: () => undefined, read: () => Promise.resolve([]) },
    };
  }

  #journalsFor(machine: Machine): Transport['journals'] {
    return {
      read: (cell) =>
        machine.call(() =>
          (this.#journals.get(cell) ?? []).map(({ sequence, bytes }) => ({
            sequence,
            format: FORMAT_VERSION,
            value: decode(bytes) as JournalRecord,
          })),
        ),

      append: (cell, record, lastSequence) => {
        const bytes = encode(record);
        return this.#write(machine, () => {
          if (this.fences && (this.#journals.get(cell)?.at(-1)?.sequence ?? 0) !== lastSequence)
            throw new Fenced(cell);
          this.onCommit(cell, machine, record);
          return this.#append(this.#journals, cell, bytes);
        });
      },

      trimBefore: (cell, sequence) => machine.call(() => trim(this.#journals, cell, sequence)),
    };
  }

  #inboxesFor(machine: Machine): Transport['inboxes'] {
    const { random, weather } = this.#nature;

    return {
      publish: (cell, entry) =>
        this.#write(machine, () => {
          this.publish(cell, entry);
          if (random.chance(weather.repeats)) this.publish(cell, entry);
        }),

      follow: (cell, afterSequence, onEntry) => {
        const wake = () =>
          machine.receive(() => {
            for (const { sequence, bytes } of this.#inboxes.get(cell) ?? []) {
              if (sequence <= afterSequence || !this.#followers.has(follower)) continue;
              afterSequence = sequence;
              onEntry({ sequence, value: decode(bytes) as InboxEntry });
            }
          });
        const follower = { cell, wake };
        this.#followers.add(follower);
        wake();
        return () => this.#followers.delete(follower);
      },

      trimBefore: (cell, sequence) => machine.call(() => trim(this.#inboxes, cell, sequence)),
    };
  }

  #leasesFor(machine: Machine): Transport['leases'] {
    return {
      register: (cell) => machine.call(() => this.#register(cell)),
      replace: (lease) => machine.call(() => this.#replace(lease)),
      remove: (lease) => machine.call(() => this.#remove(lease)),

      watch: (onLease) => {
        const watcher = (cell: string) =>
          machine.receive(() => {
            const lease = this.#leases.get(cell) ?? { cell, revision: 0, isClosed: true };
            if (this.#leaseWatchers.has(watcher)) onLease(lease);
          });
        this.#leaseWatchers.add(watcher);
        for (const cell of this.#leases.keys()) watcher(cell);
        return () => this.#leaseWatchers.delete(watcher);
      },

      announce: (node) => {
        for (const listener of this.#listeners) listener(node);
      },

      listen: (onAnnouncement) => {
        const listener = (node: NodeId) => machine.state === 'running' && onAnnouncement(node);
        this.#listeners.add(listener);
        return () => this.#listeners.delete(listener);
      },
    };
  }

  #write<T>(machine: Machine, operation: () => T): Promise<T> {
    return machine.call(() => {
      if (this.isFull) throw new Error('The call timed out.');
      return operation();
    });
  }

  #register(cell: string): void {
    const lease = this.#leases.get(cell);
    this.#replace({ cell, revision: lease?.isClosed ? lease.revision : 0 });
  }

  #remove({ cell, revision }: CellLease): void {
    if (this.#leases.get(cell)?.revision !== revision) return;
    if ([cell, backlogOf(cell)].some((inbox) => this.#inboxes.get(inbox)?.length)) this.#register(cell);
    else this.#leases.delete(cell);
  }

  #replace(lease: CellLease): void {
    if ((this.#leases.get(lease.cell)?.revision ?? 0) !== lease.revision) return;
    this.#leases.set(lease.cell, { ...lease, revision: ++this.#sequence });
    for (const watcher of this.#leaseWatchers) watcher(lease.cell);
  }

  #append(logs: Map<string, Log>, cell: string, bytes: Uint8Array): number {
    if (!logs.has(cell)) logs.set(cell, []);
    logs.get(cell)!.push({ sequence: ++this.#sequence, bytes });
    return this.#sequence;
  }

  async #putBlob(machine: Machine, bytes: Uint8Array): Promise<string> {
    const id = createHash('sha256').update(bytes).digest('hex');
    await this.#write(machine, () => this.#blobs.set(id, bytes));
    return id;
  }

  #blob<T>(id: string): T {
    const bytes = this.#blobs.get(id);
    if (!bytes) throw new Error(`The blob ${id} is missing.`);
    return decode(bytes) as T;
  }
}

function trim(logs: Map<string, Log>, cell: string, before: number): void {
  logs.set(cell, logs.get(cell)?.filter(({ sequence }) => sequence >= before) ?? []);
}
