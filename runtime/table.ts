/**
 * An actor keeps its state in tables and slots, so that a turn stores only the rows that it changed.
 * A value is never changed in place: set a new one.
 */
export interface Table<Value> {
  readonly size: number;
  get(key: string): Value | undefined;
  has(key: string): boolean;
  set(key: string, value: Value): void;
  delete(key: string): void;
  /** Returns a copy of the rows, in no promised order. */
  entries(): [string, Value][];
  values(): Value[];
}

export interface Slot<Value> {
  get(): Value;
  set(value: Value): void;
}

/** One actor's state. Names that begin with `$` belong to the runtime. */
export interface Storage {
  table<Value>(name: string): Table<Value>;
  slot<Value>(name: string, initial: Value): Slot<Value>;
  /** What the parent passed to `spawn`. */
  given<Value>(): Slot<Value>;
}

/** Sets one row of one actor's table or, without a value, deletes it. */
export type Write = readonly [actor: string, table: string, key: string, value?: unknown];
