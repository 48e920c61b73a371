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

import { MAX_DEPTH, positionAt, YamlError, type TextPosition, type YamlEvents } from './events.ts';
import { toJson } from './json.ts';
import { resolvePlain } from './scalars.ts';
import { applyTag } from './tags.ts';
import { ExactNumber, isList, isMapping, setEntry, type Mapping, type YamlValue } from './values.ts';

/** A file may hold this much with its aliases written out. Each value counts for `BYTES_PER_VALUE` more. */
const MAX_EXPANDED_BYTES = 16 * 2 ** 20;
const BYTES_PER_VALUE = 16;

/** An error that spoils one entry of the file's top-level list, and leaves the other entries readable. */
export interface ItemError {
  readonly entry: number;
  readonly position: TextPosition;
  readonly message: string;
}

/** A warning about a key that occurs twice in one mapping. */
export interface RepeatedKey {
  readonly severity: 'warning';
  readonly message: string;
  readonly position: TextPosition;
}

/** For each mapping or list, this holds the offset in the text at which each of its keys or entries starts. */
export type Offsets = Map<object, Map<string | number, number>>;

type NodeEvent = ScalarEvent | SequenceEvent | MappingEvent;

interface Anchor {
  readonly value: YamlValue;
  readonly bytes: number;
  readonly height: number;
  readonly hasError: boolean;
}

export interface YamlOptions {
  /** True if the last of several equal keys wins. Zuul allows that in the tenant file and nowhere else. */
  readonly allowsRepeatedKeys?: boolean;
}

interface BuilderOptions extends YamlOptions {
  /** The builder records offsets only if it is given this map, because few callers need positions. */
  readonly offsets?: Offsets;
}

const MAX_ERRORS = 100;

export class ValueBuilder {
  readonly itemErrors: ItemError[] = [];
  /** Where repeated keys are allowed, this holds warnings about the first `MAX_ERRORS` of them. */
  readonly repeatedKeys: RepeatedKey[] = [];
  readonly #events: readonly Event[];
  readonly #source: string;
  readonly #offsets: Offsets | undefined;
  readonly #allowsRepeatedKeys: boolean;
  readonly #anchors = new Map<string, Anchor>();
  #next = 0;
  #entry = 0;
  #bytes = 0;
  #deepest = 0;
  /** The offset at which the latest value with any text began. An empty value has no offset of its own. */
  #offset = 0;

  constructor({ events, source }: YamlEvents, { offsets, allowsRepeatedKeys = false }: BuilderOptions) {
    this.#allowsRepeatedKeys = allowsRepeatedKeys;
    this.#events = events;
    this.#source = source;
    this.#offsets = offsets;
  }

  /** @throws YamlError */
  document(): YamlValue {
    if (this.#events.length === 0) return null;

    this.#next++;
    const value = this.#node(0);
    this.#next += 2;
    if (this.#next >= this.#events.length) return value;

    this.#peekOffset();
    throw this.#fatalError('A second YAML document starts here. Remove the "---" before it.');
  }

  #node(depth: number): YamlValue {
    this.#peekOffset();
    const event = this.#events[this.#next++] as NodeEvent | AliasEvent;
    if (event.type === EVENT_ID.ALIAS) return this.#alias(event, depth);
    if (event.anchorStart < 0) return this.#taggedValue(event, depth);

    const [bytes, deepest, itemErrors] = [this.#bytes, this.#deepest, this.itemErrors.length];
    this.#deepest = depth;
    const value = this.#taggedValue(event, depth);

    this.#anchors.set(this.#source.slice(event.anchorStart, event.anchorEnd), {
      value,
      bytes: this.#bytes - bytes,
      height: this.#deepest - depth,
      hasError: this.itemErrors.length > itemErrors,
    });
    this.#deepest = Math.max(deepest, this.#deepest);
    return value;
  }

  #alias({ anchorStart, anchorEnd }: AliasEvent, depth: number): YamlValue {
    const name = this.#source.slice(anchorStart, anchorEnd);
    const anchor = this.#anchors.get(name);

    if (!anchor)
      return this.#reportError(`No complete anchor &${name} comes before this alias in this file.`);
    if (anchor.hasError) this.#reportError(`The value of &${name} has an error. Mend that first.`);

    this.#checkLimits(anchor.bytes, depth + anchor.height);
    return anchor.value;
  }

  #taggedValue(event: NodeEvent, depth: number): YamlValue {
    const start = this.#offset;
    const text = event.type === EVENT_ID.SCALAR ? getScalarValue(this.#source, event) : undefined;
    this.#checkLimits(BYTES_PER_VALUE + (text?.length ?? 0), depth);

    let value: YamlValue;
    if (event.type === EVENT_ID.MAPPING) value = this.#mapping(depth);
    else if (event.type === EVENT_ID.SEQUENCE) value = this.#list(depth);
    else value = event.style === SCALAR_STYLE.PLAIN ? resolvePlain(text ?? '') : (text ?? '');
    if (event.tagStart < 0) return value;

    const result = applyTag(this.#source.slice(event.tagStart, event.tagEnd), value, text);
    return 'value' in result ? result.value : this.#reportError(result.fault, start);
  }

  #list(depth: number): YamlValue[] {
    const list: YamlValue[] = [];

    while (!this.#takesEnd()) {
      if (depth === 0) this.#entry = list.length;
      this.#recordOffset(list, list.length, this.#peekOffset());
      list.push(this.#node(depth + 1));
    }
    return list;
  }

  #mapping(depth: number): Mapping {
    const mapping: Record<string, YamlValue> = {};
    let bases: readonly YamlValue[] = [];

    while (!this.#takesEnd()) {
      const start = this.#peekOffset();
      const key = this.#takesMergeKey(start) ? undefined : this.#key(this.#node(depth + 1), start);
      const value = this.#node(depth + 1);

      if (key === undefined) {
        const added = isList(value) ? value.toReversed() : [value];
        if (!added.every(isMapping)) this.#reportError('"<<" takes a mapping, or a list of mappings.', start);
        bases = [...bases, ...added];
      } else {
        if (Object.hasOwn(mapping, key)) this.#reportRepeatedKey(key, start);
        setEntry(mapping, key, value);
        this.#recordOffset(mapping, key, start);
      }
    }
    return bases.length === 0 ? mapping : this.#merge([...bases.filter(isMapping), mapping]);
  }

  /** Consumes the next event if it is a merge key: a plain `<<`, or any scalar with the tag `!!merge`. */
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
    const merged: Record<string, YamlValue> = {};

    for (const layer of layers) {
      for (const [key, value] of Object.entries(layer)) setEntry(merged, key, value);
      for (const [key, offset] of this.#offsets?.get(layer) ?? []) this.#recordOffset(merged, key, offset);
    }
    return merged;
  }

  #key(key: YamlValue, start: number): string {
    if (typeof key === 'string') return key;
    if (typeof key !== 'object' || key === null || key instanceof ExactNumber) return toJson(key);

    this.#reportError(
      'A key must be a plain value. If this is a template such as {{ name }}, put it in quotes.',
      start,
    );
    return `?${start}`;
  }

  #takesEnd(): boolean {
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

  #recordOffset(container: object, key: string | number, offset: number): void {
    if (!this.#offsets) return;
    const offsets = this.#offsets.get(container) ?? new Map<string | number, number>();
    this.#offsets.set(container, offsets.set(key, offset));
  }

  #checkLimits(bytes: number, depth: number): void {
    this.#bytes += bytes;
    if (depth > this.#deepest) this.#deepest = depth;

    if (depth > MAX_DEPTH) {
      throw this.#fatalError(
        `With its aliases, this is nested more than ${MAX_DEPTH} levels deep. Flatten it.`,
      );
    }
    if (this.#bytes > MAX_EXPANDED_BYTES) {
      const limit = `${MAX_EXPANDED_BYTES / 2 ** 20} MiB`;
      throw this.#fatalError(`With its aliases written out, this file holds more than ${limit}. Use fewer.`);
    }
  }

  #reportRepeatedKey(key: string, offset: number): void {
    const cause = `The key "${key}" occurs twice here`;
    if (!this.#allowsRepeatedKeys) return void this.#reportError(`${cause}. Remove one.`, offset);
    if (this.repeatedKeys.length >= MAX_ERRORS) return;

    const message = `${cause}, and only the last counts. Remove one.`;
    this.repeatedKeys.push({ severity: 'warning', message, position: positionAt(this.#source, offset) });
  }

  #reportError(message: string, offset = this.#offset): null {
    if (this.itemErrors.length >= MAX_ERRORS) {
      throw this.#fatalError(
        `This file has more than ${MAX_ERRORS} faults in its YAML. This one: ${message}`,
      );
    }
    this.itemErrors.push({ entry: this.#entry, position: positionAt(this.#source, offset), message });
    return null;
  }

  #fatalError(message: string): YamlError {
    return new YamlError(message, positionAt(this.#source, this.#offset));
  }
}
