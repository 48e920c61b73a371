import { matches } from '../config/regex/index.ts';
import type { Condition } from '../model/condition.ts';
import type { Json, JsonObject } from '../model/values/json.ts';

/** An explanation names only this many elements, since a change's reviews or checks can be many. */
const MAX_SHOWN_LENGTH = 300;

/** The tenant for which a condition is tested, and the time. */
export interface Asker {
  readonly nowMs?: number;
  readonly tenant?: string;
}

export function holds(condition: Condition, facts: JsonObject, asker: Asker = {}): boolean {
  if ('all' in condition) return condition.all.every((part) => holds(part, facts, asker));
  if ('any' in condition) return condition.any.some((part) => holds(part, facts, asker));
  if ('not' in condition) return !holds(condition.not, facts, asker);

  const value = facts[condition.fact];
  if ('is' in condition) return value === condition.is;
  if ('isTenant' in condition) return value !== undefined && value === asker.tenant;
  if ('some' in condition) return elementsOf(value).some((element) => holds(condition.some, element, asker));
  if ('olderThanMs' in condition)
    return typeof value === 'number' && (asker.nowMs ?? 0) - value > condition.olderThanMs;
  return typeof value === 'string' && matches(condition.matches, value);
}

function elementsOf(fact: Json | undefined): JsonObject[] {
  const elements = fact === undefined ? [] : ((Array.isArray(fact) ? fact : [fact]) as Json[]);
  return elements.map((value) => (typeof value === 'object' && value ? (value as JsonObject) : { value }));
}

/** Names the facts that keep a condition from holding, such as `approved is false`. */
export function whyNot(condition: Condition, facts: JsonObject, asker: Asker = {}): string {
  return [...new Set(objections(condition, facts, asker, true))].map(shortened).join(' and ');
}

function shortened(text: string): string {
  return text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}…` : text;
}

function objections(condition: Condition, facts: JsonObject, asker: Asker, wanted: boolean): string[] {
  if (holds(condition, facts, asker) === wanted) return [];
  if ('not' in condition) return objections(condition.not, facts, asker, !wanted);
  if (!('fact' in condition)) {
    const parts = 'all' in condition ? condition.all : condition.any;
    return parts.flatMap((part) => objections(part, facts, asker, wanted));
  }

  if (wanted && 'some' in condition && condition.lack !== undefined) return [condition.lack];

  // An element that is in the way may say so in its own words.
  const value = facts[condition.fact];
  const found =
    'some' in condition ? elementsOf(value).filter((one) => holds(condition.some, one, asker)) : [];
  const reasons = found.flatMap(({ reason }) => (typeof reason === 'string' ? reason : []));
  return reasons.length > 0
    ? [reasons.join(' and ')]
    : [`${condition.fact} is ${JSON.stringify(value ?? null)}`];
}
