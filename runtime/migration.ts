/** Brings what an earlier release has stored up to this one's format, one version at a time. */
import { kindOf, type Message } from './address.ts';
import { TIMERS } from './cell/runtime-tables.ts';
import type { Envelope, InboxEntry, OutboxEntry, Packet } from './envelope.ts';
import type { Write } from './table.ts';

/** One actor's state: its rows by their keys, for each table. A slot is a table whose one key is empty. */
export type ActorTables = Readonly<Record<string, ReadonlyMap<string, unknown> | undefined>>;

/** Pure functions that convert from the format before `to`. They must declare the old shapes' types themselves. */
export interface Migration {
  readonly to: number;
  /** A function for each kind of actor. It must return the runtime's own tables, whose names begin with `$`. */
  readonly states?: Readonly<Record<string, (tables: ActorTables) => ActorTables>>;
  /** Converts every stored message, wherever that message waits. */
  readonly message?: (message: Message) => Message;
}

type Convert = (envelope: Envelope) => Envelope;

export class Migrations {
  /** The format that this release writes. */
  readonly current: number;
  readonly #steps: readonly Migration[];

  constructor(current: number, steps: readonly Migration[] = []) {
    this.current = current;
    this.#steps = steps.toSorted((a, b) => a.to - b.to);
  }

  /** Migrates all the rows of one cell from the given format. */
  rows(rows: readonly Write[], format: number): readonly Write[] {
    return this.#after(format).reduce(migrateRows, rows);
  }

  entry(entry: InboxEntry, format: number): InboxEntry {
    const convert = (envelope: Envelope): Envelope => this.envelope(envelope, format);
    return entry.kind === 'parcel'
      ? inPacket(entry, convert)
      : { ...entry, envelope: convert(entry.envelope) };
  }

  envelope(envelope: Envelope, format: number): Envelope {
    return this.#after(format).reduce(migrateEnvelope, envelope);
  }

  #after(format: number): Migration[] {
    return this.#steps.filter(({ to }) => to > format);
  }
}

function migrateEnvelope(envelope: Envelope, { message }: Migration): Envelope {
  return message ? { ...envelope, message: message(envelope.message) } : envelope;
}

function migrateRows(rows: readonly Write[], step: Migration): Write[] {
  const convert = (envelope: Envelope): Envelope => migrateEnvelope(envelope, step);

  return [...byActor(rows)].flatMap(([actor, before]) => {
    const after = step.states?.[kindOf(actor)]?.(before) ?? before;

    return Object.entries(after).flatMap(([table, values = new Map<string, unknown>()]) =>
      [...values].map(([key, value]): Write => [actor, table, key, inRow(actor, table, value, convert)]),
    );
  });
}

function byActor(rows: readonly Write[]): Map<string, ActorTables> {
  const actors = new Map<string, Record<string, Map<string, unknown>>>();

  for (const [actor, table, key, value] of rows) {
    const tables = actors.get(actor) ?? {};
    (tables[table] ??= new Map()).set(key, value);
    actors.set(actor, tables);
  }
  return actors;
}

/** Converts the messages that wait in one of the runtime's own rows, which `runtime-tables.ts` describes. */
function inRow(actor: string, table: string, value: unknown, convert: Convert): unknown {
  const inField = (field: 'envelope' | 'request'): object => {
    const row = value as Record<typeof field, Envelope>;
    return { ...row, [field]: convert(row[field]) };
  };

  if (table === TIMERS) return inField('envelope');
  if (actor !== '$') return value;

  switch (table) {
    case 'mailbox':
      return (value as Envelope[]).map(convert);
    case 'early':
      return inPacket(value as Packet, convert);
    case 'outbox': {
      const outgoing = value as OutboxEntry;
      return outgoing.kind === 'mail'
        ? { ...outgoing, parcel: inPacket(outgoing.parcel, convert) }
        : inField('envelope');
    }
    case 'deadLetters':
      return inField('envelope');
    case 'retries':
      return inField('request');
    default:
      return value;
  }
}

function inPacket(packet: Packet, convert: Convert): Packet {
  return { ...packet, envelopes: packet.envelopes.map(convert) };
}
