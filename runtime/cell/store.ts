import type { Storage, Write } from '../table.ts';
import { StoredSlot, StoredTable, type RowAccess } from './stored-table.ts';

type Rows = Map<string, unknown>;

/** The state of one cell in memory. It records each write, so that a turn can be committed or undone. */
export class CellStore {
  readonly #actors = new Map<string, Map<string, Rows>>();
  /** Each write since the last commit, with the value that it replaced. */
  #undo: Write[] = [];
  #rowCount = 0;
  readonly #access: RowAccess = {
    rows: (actor, table) => this.#rows(actor, table),
    write: (write) => this.#write(write),
  };

  constructor(rows: readonly Write[] = []) {
    this.apply(rows);
  }

  get rowCount(): number {
    return this.#rowCount;
  }

  get actors(): string[] {
    return [...this.#actors.keys()];
  }

  tablesOf(actor: string): string[] {
    return [...(this.#actors.get(actor)?.keys() ?? [])];
  }

  has(actor: string): boolean {
    return this.#actors.has(actor);
  }

  storageOf(actor: string): Storage {
    return {
      table: (name) => new StoredTable(this.#access, actor, name),
      slot: (name, initial) => new StoredSlot(this.#access, actor, name, initial),
      given: <Value>() => new StoredSlot(this.#access, actor, '$given', undefined as Value),
    };
  }

  remove(actor: string): void {
    for (const [, table, key] of this.#rowsOf(actor)) this.#write([actor, table, key]);
  }

  /** Returns a function that undoes every write made after this call. */
  savepoint(): () => void {
    const length = this.#undo.length;
    return () => this.apply(this.#undo.splice(length).reverse());
  }

  /** Returns the rows that changed since the last call, each once. */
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

  /** Returns the writes that build this state from nothing. */
  dump(): Write[] {
    return [...this.#actors.keys()].flatMap((actor) => this.#rowsOf(actor));
  }

  #rowsOf(actor: string): Write[] {
    return [...(this.#actors.get(actor) ?? [])].flatMap(([table, rows]) =>
      [...rows].map(([key, value]): Write => [actor, table, key, value]),
    );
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
