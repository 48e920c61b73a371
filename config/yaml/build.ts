/** Turns the parser's events into values. */
import {
  EVENT_ID,
  getScalarValue,
  SCALAR_STYLE,
  type AliasEvent,
  type Event,
  type MappingEvent,
  type ScalarEvent,
  type SequenceEvent,
} from 'js-yaml';
import type { Finding } from '../problem.ts';

import { MAX_DEPTH, positionAt, YamlError, type Events, type Position } from './events.ts';
import { toJson } from './json.ts';
import { resolvePlain } from './scalars.ts';
import { applyTag } from './tags.ts';
import { ExactNumber, isList, isMapping, setEntry, type Mapping, type Value } from './values.ts';

/** The most that a file may hold with its aliases written out. Each value counts for a few more bytes. */
export const MAX_EXPANDED_BYTES = 16 * 2 ** 20;
const BYTES_PER_VALUE = 16;

/** A fault that spoils one entry of the file's top list, and leaves the others readable. */
export interface Flaw {
  readonly entry: number;
  readonly position: Position;
  readonly message: string;
}

/** Where each key of a mapping or entry of a list starts. */
export type Offsets = Map<object, Map<string | number, number>>;

type NodeEvent = ScalarEvent | SequenceEvent | MappingEvent;

interface Anchor {
  readonly value: Value;
  readonly bytes: number;
  readonly height: number;
  readonly isFlawed: boolean;
}

export interface Leniency {
  /** Lets the last of several equal keys win, as Zuul does in the tenant file and nowhere else. */
  readonly allowsRepeatedKeys?: boolean;
}

interface Options extends Leniency {
  /** Filled only for a caller that wants positions, because few do. */
  readonly offsets?: Offsets;
}

const MAX_FLAWS = 100;

export class Builder {
  readonly flaws: Flaw[] = [];
  /** The first repeated keys, where those are allowed. */
  readonly repeats: Finding[] = [];
  readonly #events: readonly Event[];
  readonly #source: string;
  readonly #offsets: Offsets | undefined;
  readonly #allowsRepeatedKeys: boolean;
  readonly #anchors = new Map<string, Anchor>();
  #next = 0;
  #entry = 0;
  #bytes = 0;
  #deepest = 0;
  /** Where the latest value that has any text began. */
  #offset = 0;

  constructor({ events, source }: Events, { offsets, allowsRepeatedKeys = false }: Options) {
    this.#allowsRepeatedKeys = allowsRepeatedKeys;
    this.#events = events;
    this.#source = source;
    this.#offsets = offsets;
  }

  /** @throws YamlError */
  document(): Value {
    if (this.#events.length === 0) return null;

    this.#next++;
    const value = this.#node(0);
    this.#next += 2;
    if (this.#next >= this.#events.length) return value;

    this.#peekOffset();
    throw this.#error('A second YAML document starts here. Remove the "---" before it.');
  }

  #node(depth: number): Value {
    this.#peekOffset();
    const event = this.#events[this.#next++] as NodeEvent | AliasEvent;
    if (event.type === EVENT_ID.ALIAS) return this.#alias(event, depth);
    if (event.anchorStart < 0) return this.#tagged(event, depth);

    const [bytes, deepest, flaws] = [this.#bytes, this.#deepest, this.flaws.length];
    this.#deepest = depth;
    const value = this.#tagged(event, depth);

    this.#anchors.set(this.#source.slice(event.anchorStart, event.anchorEnd), {
      value,
      bytes: this.#bytes - bytes,
      height: this.#deepest - depth,
      isFlawed: this.flaws.length > flaws,
    });
    this.#deepest = Math.max(deepest, this.#deepest);
    return value;
  }

  #alias({ anchorStart, anchorEnd }: AliasEvent, depth: number): Value {
    const name = this.#source.slice(anchorStart, anchorEnd);
    const anchor = this.#anchors.get(name);

    if (!anchor) return this.#flaw(`No complete anchor &${name} comes before this alias in this file.`);
    if (anchor.isFlawed) this.#flaw(`The value of &${name} has an error. Mend that first.`);

    this.#count(anchor.bytes, depth + anchor.height);
    return anchor.value;
  }

  #tagged(event: NodeEvent, depth: number): Value {
    const start = this.#offset;
    const text = event.type === EVENT_ID.SCALAR ? getScalarValue(this.#source, event) : undefined;
    this.#count(BYTES_PER_VALUE + (text?.length ?? 0), depth);

    let value: Value;
    if (event.type === EVENT_ID.MAPPING) value = this.#mapping(depth);
    else if (event.type === EVENT_ID.SEQUENCE) value = this.#list(depth);
    else value = event.style === SCALAR_STYLE.PLAIN ? resolvePlain(text ?? '') : (text ?? '');
    if (event.tagStart < 0) return value;

    const result = applyTag(this.#source.slice(event.tagStart, event.tagEnd), value, text);
    return 'value' in result ? result.value : this.#flaw(result.fault, start);
  }

  #list(depth: number): Value[] {
    const list: Value[] = [];

    while (!this.#ends()) {
      if (depth === 0) this.#entry = list.length;
      this.#record(list, list.length, this.#peekOffset());
      list.push(this.#node(depth + 1));
    }
    return list;
  }

  #mapping(depth: number): Mapping {
    const mapping: Record<string, Value> = {};
    let bases: readonly Value[] = [];

    while (!this.#ends()) {
      const start = this.#peekOffset();
      const key = this.#takesMergeKey(start) ? undefined : this.#key(this.#node(depth + 1), start);
      const value = this.#node(depth + 1);

      if (key === undefined) {
        const added = isList(value) ? value.toReversed() : [value];
        if (!added.every(isMapping)) this.#flaw('"<<" takes a mapping, or a list of mappings.', start);
        bases = [...bases, ...added];
      } else {
        if (Object.hasOwn(mapping, key)) this.#repeat(key, start);
        setEntry(mapping, key, value);
        this.#record(mapping, key, start);
      }
    }
    return bases.length === 0 ? mapping : this.#merge([...bases.filter(isMapping), mapping]);
  }

  /** It is a plain `<<`, or any scalar with the tag `!!merge`. */
  #takesMergeKey(start: number): boolean {
    const event = this.#events[this.#next];
    if (event?.type !== EVENT_ID.SCALAR) return false;

    const isMerge =
      event.tagStart >= 0
        ? this.#source.slice(event.tagStart, event.tagEnd) === '!!merge'
        : event.style === SCALAR_STYLE.PLAIN &&
          this.#source.startsWith('<<', start) &&
          event.valueEnd === start + 2;
    if (isMerge) this.#next++;
    return isMerge;
  }

  #merge(layers: readonly Mapping[]): Mapping {
    const merged: Record<string, Value> = {};

    for (const layer of layers) {
      for (const [key, value] of Object.entries(layer)) setEntry(merged, key, value);
      for (const [key, offset] of this.#offsets?.get(layer) ?? []) this.#record(merged, key, offset);
    }
    return merged;
  }

  #key(key: Value, start: number): string {
    if (typeof key === 'string') return key;
    if (typeof key !== 'object' || key === null || key instanceof ExactNumber) return toJson(key);

    this.#flaw(
      'A key must be a plain value. If this is a template such as {{ name }}, put it in quotes.',
      start,
    );
    return `?${start}`;
  }

  #ends(): boolean {
    if (this.#events[this.#next]?.type !== EVENT_ID.POP) return false;
    this.#next++;
    return true;
  }

  #peekOffset(): number {
    const event = this.#events[this.#next];
    let offset = -1;

    if (event?.type === EVENT_ID.SCALAR) offset = event.valueStart;
    else if (event?.type === EVENT_ID.ALIAS) offset = event.anchorStart - 1;
    else if (event && 'start' in event) offset = event.start;
    return offset < 0 ? this.#offset : (this.#offset = offset);
  }

  #record(container: object, key: string | number, offset: number): void {
    if (!this.#offsets) return;
    const offsets = this.#offsets.get(container) ?? new Map<string | number, number>();
    this.#offsets.set(container, offsets.set(key, offset));
  }

  #count(bytes: number, depth: number): void {
    this.#bytes += bytes;
    if (depth > this.#deepest) this.#deepest = depth;

    if (depth > MAX_DEPTH) {
      throw this.#error(`With its aliases, this is nested more than ${MAX_DEPTH} levels deep. Flatten it.`);
    }
    if (this.#bytes > MAX_EXPANDED_BYTES) {
      const limit = `${MAX_EXPANDED_BYTES / 2 ** 20} MiB`;
      throw this.#error(`With its aliases written out, this file holds more than ${limit}. Use fewer.`);
    }
  }

  #repeat(key: string, offset: number): void {
    const cause = `The key "${key}" occurs twice here`;
    if (!this.#allowsRepeatedKeys) return void this.#flaw(`${cause}. Remove one.`, offset);
    if (this.repeats.length >= MAX_FLAWS) return;

    const message = `${cause}, and only the last counts. Remove one.`;
    this.repeats.push({ severity: 'warning', message, position: positionAt(this.#source, offset) });
  }

  #flaw(message: string, offset = this.#offset): null {
    if (this.flaws.length >= MAX_FLAWS) {
      throw this.#error(`This file has more than ${MAX_FLAWS} faults in its YAML. This one: ${message}`);
    }
    this.flaws.push({ entry: this.#entry, position: positionAt(this.#source, offset), message });
    return null;
  }

  #error(message: string): YamlError {
    return new YamlError(message, positionAt(this.#source, this.#offset));
  }
}
