/** Carries JSON numbers as marked strings, so that `1.0` and long integers stay exactly as they were written. */
import { randomUUID } from 'node:crypto';

import { isObject, type Json, type JsonObject } from '../../../model/values/json.ts';

const MARK = randomUUID();
const MARKED = new RegExp(`"${MARK}([^"]*)"`, 'g');
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.eE+-]*)/g;

export function parseExact(json = '{}'): JsonObject {
  const marked = json.replace(STRING_OR_NUMBER, (token, number: string | undefined) =>
    number === undefined ? token : `"${MARK}${number}"`,
  );
  return JSON.parse(marked) as JsonObject;
}

export function stringifyExact(value: Json): string {
  return `${JSON.stringify(value, undefined, 2).replace(MARKED, '$1')}\n`;
}

/** Returns a text as it is, and any other value as JSON. */
export function asText(value: Json): string {
  return typeof value === 'string' && !value.startsWith(MARK) ? value : stringifyExact(value).trimEnd();
}

/** Replaces every string, however deep. Keys and marked numbers stay as they are. */
export function mapTexts(value: Json, replace: (text: string) => Json): Json {
  if (typeof value === 'string') return value.startsWith(MARK) ? value : replace(value);
  if (Array.isArray(value)) return (value as readonly Json[]).map((inner) => mapTexts(inner, replace));
  return isObject(value) ? mapValues(value, (inner) => mapTexts(inner, replace)) : value;
}

export function mapValues(object: JsonObject, replace: (value: Json) => Json): JsonObject {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, replace(value)]));
}

export function keepKeys(object: JsonObject, isKept: (key: string) => boolean): JsonObject {
  return Object.fromEntries(Object.entries(object).filter(([key]) => isKept(key)));
}
