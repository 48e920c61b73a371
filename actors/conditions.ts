import { matches } from '../config/regex/index.ts';
import type { Condition } from '../model/condition.ts';
import type { JsonObject } from '../model/json.ts';

export function holds(condition: Condition, facts: JsonObject): boolean {
  if ('all' in condition) return condition.all.every((part) => holds(part, facts));
  if ('any' in condition) return condition.any.some((part) => holds(part, facts));
  if ('not' in condition) return !holds(condition.not, facts);

  const value = facts[condition.fact];
  if ('is' in condition) return value === condition.is;
  return typeof value === 'string' && matches(condition.matches, value);
}

/** Names the facts that keep a condition from holding, such as `approved is false`. */
export function whyNot(condition: Condition, facts: JsonObject): string {
  const blamed = new Set(factsAgainst(condition, facts, true));
  return [...blamed].map((fact) => `${fact} is ${JSON.stringify(facts[fact] ?? null)}`).join(' and ');
}

function factsAgainst(condition: Condition, facts: JsonObject, wanted: boolean): string[] {
  if (holds(condition, facts) === wanted) return [];
  if ('not' in condition) return factsAgainst(condition.not, facts, !wanted);
  if ('fact' in condition) return [condition.fact];

  const parts = 'all' in condition ? condition.all : condition.any;
  return parts.flatMap((part) => factsAgainst(part, facts, wanted));
}
