import { matches } from '../config/regex/index.ts';
import type { Condition } from '../model/condition.ts';
import type { Json, JsonObject } from '../model/json.ts';

/** A list of a change's reviews or checks can be long. */
const MAX_SHOWN_LENGTH = 300;

export function holds(condition: Condition, facts: JsonObject, nowMs = 0): boolean {
  if ('all' in condition) return condition.all.every((part) => holds(part, facts, nowMs));
  if ('any' in condition) return condition.any.some((part) => holds(part, facts, nowMs));
  if ('not' in condition) return !holds(condition.not, facts, nowMs);

  const value = facts[condition.fact];
  if ('is' in condition) return value === condition.is;
  if ('some' in condition) return elementsOf(value).some((element) => holds(condition.some, element, nowMs));
  if ('olderThanMs' in condition) return typeof value === 'number' && nowMs - value > condition.olderThanMs;
  return typeof value === 'string' && matches(condition.matches, value);
}

function elementsOf(fact: Json | undefined): JsonObject[] {
  const elements = fact === undefined ? [] : ((Array.isArray(fact) ? fact : [fact]) as Json[]);
  return elements.map((value) => (typeof value === 'object' && value ? (value as JsonObject) : { value }));
}

/** Names the facts that keep a condition from holding, such as `approved is false`. */
export function whyNot(condition: Condition, facts: JsonObject, nowMs = 0): string {
  const blamed = new Set(factsAgainst(condition, facts, nowMs, true));
  return [...blamed].map((fact) => `${fact} is ${shown(facts[fact])}`).join(' and ');
}

function shown(value: Json | undefined): string {
  const text = JSON.stringify(value ?? null);
  return text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}…` : text;
}

function factsAgainst(condition: Condition, facts: JsonObject, nowMs: number, wanted: boolean): string[] {
  if (holds(condition, facts, nowMs) === wanted) return [];
  if ('not' in condition) return factsAgainst(condition.not, facts, nowMs, !wanted);
  if ('fact' in condition) return [condition.fact];

  const parts = 'all' in condition ? condition.all : condition.any;
  return parts.flatMap((part) => factsAgainst(part, facts, nowMs, wanted));
}
