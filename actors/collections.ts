/** Ordered collections on top of tables. Each step writes a fixed number of rows, whatever the length. */
import type { Storage } from '../runtime/table.ts';

export interface Fifo<Value> {
  readonly size: number;
  push(value: Value): void;
  peek(): Value | undefined;
  shift(): void;
  /** Lists the values, the oldest first. */
  values(atMost?: number): Value[];
}

/** With a limit, the oldest value makes room for a new one. */
export function fifo<Value>(storage: Storage, name: string, limit = Infinity): Fifo<Value> {
  const rows = storage.table<Value>(name);
  const first = storage.slot(`${name}.first`, 0);
  const at = (offset: number): string => String(first.get() + offset);

  function shift(): void {
    rows.delete(at(0));
    first.set(first.get() + 1);
  }

  return {
    get size() {
      return rows.size;
    },
    push(value) {
      if (rows.size >= limit) shift();
      rows.set(at(rows.size), value);
    },
    peek: () => rows.get(at(0)),
    shift,
    values: (atMost = Infinity) =>
      Array.from({ length: Math.min(rows.size, atMost) }, (_, offset) => rows.get(at(offset)) as Value),
  };
}

export interface Memory<Value> {
  get(key: string): Value | undefined;
  set(key: string, value: Value): void;
  delete(key: string): void;
}

/** A table that holds only the keys of its latest `limit` writes. */
export function memory<Value>(storage: Storage, name: string, limit: number): Memory<Value> {
  const rows = storage.table<{ value: Value; write: number }>(name);
  const keysByWrite = storage.table<string>(`${name}.keys`);
  const nextWrite = counter(storage, `${name}.writes`);

  function forget(key: string | undefined): void {
    const row = key === undefined ? undefined : rows.get(key);
    if (key === undefined || !row) return;
    rows.delete(key);
    keysByWrite.delete(String(row.write));
  }

  return {
    get: (key) => rows.get(key)?.value,
    delete: forget,
    set(key, value) {
      const write = nextWrite();
      forget(key);
      forget(keysByWrite.get(String(write - limit)));
      rows.set(key, { value, write });
      keysByWrite.set(String(write), key);
    },
  };
}

/** A set of keys for each of any number of names. */
export interface Index {
  get(name: string): string[];
  add(name: string, key: string): void;
  delete(name: string, key: string): void;
}

export function index(storage: Storage, indexName: string): Index {
  const rows = (name: string) => storage.table<true>(`${indexName}:${name}`);
  return {
    get: (name) =>
      rows(name)
        .entries()
        .map(([key]) => key),
    add: (name, key) => rows(name).set(key, true),
    delete: (name, key) => rows(name).delete(key),
  };
}

/** Returns 1, 2, 3 and so on. */
export function counter(storage: Storage, name: string): () => number {
  const last = storage.slot(name, 0);
  return () => {
    last.set(last.get() + 1);
    return last.get();
  };
}

/** How many of the messages have one of these types. */
export function countOf(messages: readonly { readonly type: string }[], ...types: string[]): number {
  return messages.filter(({ type }) => types.includes(type)).length;
}
