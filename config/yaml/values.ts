/** These are the values that a parsed YAML file holds. */
import { randomUUID } from 'node:crypto';

export type YamlValue =
  null | boolean | number | string | ExactNumber | Encrypted | OverrideValue | readonly YamlValue[] | Mapping;

/** Any key may occur, `__proto__` and `constructor` too. So read with `entryOf` and write with `setEntry`. */
export interface Mapping {
  readonly [key: string]: YamlValue;
}

/** A path leads from the top of a file to one of its values. */
export type Path = readonly (string | number)[];

/** This mark carries a number through `JSON.stringify` as text, for `toJson` to unwrap. No file can guess it. */
export const EXACT_NUMBER_MARK = randomUUID();

/** Holds a number that a JavaScript number would change, such as `1.0` or an integer of twenty digits. */
export class ExactNumber {
  readonly json: string;

  constructor(json: string) {
    this.json = json;
  }

  toJSON(): string {
    return EXACT_NUMBER_MARK + this.json;
  }
}

/** Holds a value under `!encrypted/pkcs1-oaep`. Each chunk is in Base64. */
export class Encrypted {
  readonly chunks: readonly string[];

  constructor(chunks: readonly string[]) {
    this.chunks = chunks;
  }

  toJSON(): object {
    return { '!encrypted/pkcs1-oaep': this.chunks };
  }
}

/** Holds a value under `!override` or `!inherit`. */
export class OverrideValue {
  readonly value: YamlValue;
  readonly overrides: boolean;

  constructor(value: YamlValue, overrides: boolean) {
    this.value = value;
    this.overrides = overrides;
  }
}

export function isMapping(value: unknown): value is Mapping {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

export function isList(value: unknown): value is readonly YamlValue[] {
  return Array.isArray(value);
}

export function entryOf(mapping: unknown, key: string): YamlValue | undefined {
  return isMapping(mapping) && Object.hasOwn(mapping, key) ? mapping[key] : undefined;
}

export function setEntry(mapping: Record<string, YamlValue>, key: string, value: YamlValue): void {
  if (key !== '__proto__') mapping[key] = value;
  else Object.defineProperty(mapping, key, { value, enumerable: true, writable: true, configurable: true });
}
