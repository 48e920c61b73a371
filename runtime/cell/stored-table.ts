/** Tables and slots as views of a store's rows. They are classes, because dozens are made for each message. */
import type { Slot, Table, Write } from '../table.ts';

export interface RowAccess {
  rows(actor: string, table: string): ReadonlyMap<string, unknown> | undefined;
  write(write: Write): void;
}

export class StoredTable<Value> implements Table<Value> {
  readonly #access: RowAccess;
  readonly #actor: string;
  readonly #name: string;

  constructor(access: RowAccess, actor: string, name: string) {
    this.#access = access;
    this.#actor = actor;
    this.#name = name;
  }

  get size(): number {
    return this.#rows()?.size ?? 0;
  }

  get(key: string): Value | undefined {
    return this.#rows()?.get(key);
  }

  has(key: string): boolean {
    return this.#rows()?.has(key) ?? false;
  }

  set(key: string, value: Value): void {
    this.#access.write([this.#actor, this.#name, key, value]);
  }

  delete(key: string): void {
    if (this.has(key)) this.#access.write([this.#actor, this.#name, key]);
  }

  entries(): [string, Value][] {
    return [...(this.#rows() ?? [])];
  }

  values(): Value[] {
    return [...(this.#rows()?.values() ?? [])];
  }

  #rows(): ReadonlyMap<string, Value> | undefined {
    return this.#access.rows(this.#actor, this.#name) as ReadonlyMap<string, Value> | undefined;
  }
}

/** A table with one row. */
export class StoredSlot<Value> implements Slot<Value> {
  readonly #table: StoredTable<Value>;
  readonly #initial: Value;

  constructor(access: RowAccess, actor: string, name: string, initial: Value) {
    this.#table = new StoredTable(access, actor, name);
    this.#initial = initial;
  }

  get(): Value {
    return this.#table.get('') ?? this.#initial;
  }

  set(value: Value): void {
    this.#table.set('', value);
  }
}
