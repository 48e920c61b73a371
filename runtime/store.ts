import type { Slot, Storage, Table } from './table.ts';

/** Sets one row of one actor's table or, without a value, deletes it. */
export type Write = readonly [actor: string, table: string, key: string, value?: unknown];

type Rows = Map<string, unknown>;

/** The state of one cell in memory. It remembers what changed, to commit it or to take it back. */
export class Store {
  readonly #actors = new Map<string, Map<string, Rows>>();
  /** Each write since the last commit, with the value that it replaced. */
  #undo: Write[] = [];
  #rowCount = 0;

  get rowCount(): number {
    return this.#rowCount;
  }

  has(actor: string): boolean {
    return this.#actors.has(actor);
  }

  storageOf(actor: string): Storage {
    return {
      table: (name) => this.#table(actor, name),
      slot: (name, initial) => this.#slot(actor, name, initial),
      given: <Value>() => this.#slot(actor, '$given', undefined as Value),
    };
  }

  remove(actor: string): void {
    for (const [, table, key] of this.#rowsOf(actor)) this.#write([actor, table, key]);
  }

  /** Returns a function that takes back every write made after this call. */
  savepoint(): () => void {
    const length = this.#undo.length;
    return () => this.apply(this.#undo.splice(length).reverse());
  }

  /** The rows that changed since the last call, each once. */
  takeWrites(): Write[] {
    const seen = new Set<string>();
    const writes: Write[] = [];

    for (const [actor, table, key, before] of this.#undo) {
      const id = `${actor} ${table} ${key}`;
      if (seen.has(id)) continue;
      seen.add(id);

      const value = this.#rows(actor, table)?.get(key);
      if (value !== before)
        writes.push(value === undefined ? [actor, table, key] : [actor, table, key, value]);
    }

    this.#undo = [];
    return writes;
  }

  /** Applies writes that are already committed. */
  apply(writes: readonly Write[]): void {
    for (const [actor, table, key, value] of writes) {
      if (value === undefined) this.#delete(actor, table, key);
      else this.#set(actor, table, key, value);
    }
  }

  /** Writes that build this state from nothing. */
  dump(): Write[] {
    return [...this.#actors.keys()].flatMap((actor) => this.#rowsOf(actor));
  }

  #rowsOf(actor: string): Write[] {
    return [...(this.#actors.get(actor) ?? [])].flatMap(([table, rows]) =>
      [...rows].map(([key, value]): Write => [actor, table, key, value]),
    );
  }

  #table<Value>(actor: string, name: string): Table<Value> {
    const rows = () => this.#rows(actor, name) as Map<string, Value> | undefined;
    return {
      get size() {
        return rows()?.size ?? 0;
      },
      get: (key) => rows()?.get(key),
      has: (key) => rows()?.has(key) ?? false,
      set: (key, value) => this.#write([actor, name, key, value]),
      delete: (key) => this.#write([actor, name, key]),
      entries: () => [...(rows() ?? [])],
      values: () => [...(rows()?.values() ?? [])],
    };
  }

  #slot<Value>(actor: string, name: string, initial: Value): Slot<Value> {
    return {
      get: () => (this.#rows(actor, name)?.get('') as Value | undefined) ?? initial,
      set: (value) => this.#write([actor, name, '', value]),
    };
  }

  #rows(actor: string, table: string): Rows | undefined {
    return this.#actors.get(actor)?.get(table);
  }

  #write(write: Write): void {
    const [actor, table, key] = write;
    this.#undo.push([actor, table, key, this.#rows(actor, table)?.get(key)]);
    this.apply([write]);
  }

  #set(actor: string, table: string, key: string, value: unknown): void {
    const tables = this.#actors.get(actor) ?? new Map<string, Rows>();
    const rows: Rows = tables.get(table) ?? new Map<string, unknown>();
    if (!rows.has(key)) this.#rowCount++;
    this.#actors.set(actor, tables.set(table, rows.set(key, value)));
  }

  #delete(actor: string, table: string, key: string): void {
    const tables = this.#actors.get(actor);
    const rows = tables?.get(table);
    if (!tables || !rows?.delete(key)) return;

    this.#rowCount--;
    if (rows.size === 0) tables.delete(table);
    if (tables.size === 0) this.#actors.delete(actor);
  }
}
