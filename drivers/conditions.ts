/** Building blocks for turning a driver's triggers and requirements into conditions. */
import type { RequirementRule } from '../config/dialect.ts';
import { anywhere, toTheEnd } from '../config/regex/index.ts';
import type { Condition, Pattern } from '../model/condition.ts';

const UNIT_MS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

/** A key that the configuration does not write gives `undefined`, which tests nothing. */
export type OptionalCondition = Condition | undefined;

export function allOf(...parts: readonly OptionalCondition[]): Condition {
  return { all: parts.filter((part) => part !== undefined) };
}

export function anyOf(...parts: readonly OptionalCondition[]): Condition {
  return { any: parts.filter((part) => part !== undefined) };
}

export function not(part: OptionalCondition): OptionalCondition {
  return part && { not: part };
}

export function is(fact: string, value: string | number | boolean | undefined): OptionalCondition {
  return value === undefined ? undefined : { fact, is: value };
}

/** Holds if the test holds for any of the values. An empty list is no filter. */
export function oneOf<Value>(
  values: readonly Value[] | undefined,
  test: (value: Value) => OptionalCondition,
): OptionalCondition {
  return values?.length ? anyOf(...values.map(test)) : undefined;
}

export function isOneOf(fact: string, values: readonly (string | number)[] | undefined): OptionalCondition {
  return oneOf(values, (value) => is(fact, value));
}

export function matchesOneOf(fact: string, patterns: readonly Pattern[] | undefined): OptionalCondition {
  return oneOf(patterns, (matches) => ({ fact, matches }));
}

/** Is like `matchesOneOf`, but a pattern may match anywhere in the text. */
export function containsOneOf(fact: string, patterns: readonly Pattern[] | undefined): OptionalCondition {
  return oneOf(patterns, ({ regex, negate }) => ({ fact, matches: { regex: anywhere(regex), negate } }));
}

export function contains(fact: string, regex: string | undefined): OptionalCondition {
  return containsOneOf(fact, regex === undefined ? undefined : [{ regex, negate: false }]);
}

export function matchesWhole(fact: string, regex: string): Condition {
  return { fact, matches: { regex: toTheEnd(regex), negate: false } };
}

/** Holds if some element of a list meets the condition. An element that is no object is tested as the fact `value`. */
export function has(fact: string, some: OptionalCondition, lack?: string): OptionalCondition {
  return some && { fact, some, ...(lack !== undefined && { lack }) };
}

/** Tests the age of a review, whose time is its fact `timeMs`. */
export function ageOf(filter: {
  readonly 'older-than'?: string;
  readonly 'newer-than'?: string;
}): OptionalCondition[] {
  const olderThan = (age: string | undefined): OptionalCondition =>
    age === undefined
      ? undefined
      : { fact: 'timeMs', olderThanMs: parseInt(age) * UNIT_MS[age.at(-1) as 's'] };
  return [olderThan(filter['older-than']), not(olderThan(filter['newer-than']))];
}

/** Tests an event's change against a trigger's own `require` and `reject`. `testsOf` gives a condition for each key. */
export function changeCondition<Filter>(
  { require, reject }: { readonly require?: Filter; readonly reject?: Filter },
  testsOf: (filter: Filter) => OptionalCondition[],
): OptionalCondition {
  if (!require && !reject) return undefined;
  return has('change', allOf(...(require ? testsOf(require) : []), reject && not(anyOf(...testsOf(reject)))));
}

export function notDeleted(ignoresDeletes: boolean | undefined): OptionalCondition {
  return ignoresDeletes === false ? undefined : not(is('deleted', true));
}

/** Makes a dialect's `require`, which needs every key of a filter to hold, and its `reject`, which needs only one. */
export function requireAndReject<Filter>(
  schema: RequirementRule<Filter>['schema'],
  testsOf: (filter: Filter) => OptionalCondition[],
): { require: RequirementRule<Filter>; reject: RequirementRule<Filter> } {
  return {
    require: { schema, toCondition: (filter) => allOf(...testsOf(filter)) },
    reject: { schema, toCondition: (filter) => anyOf(...testsOf(filter)) },
  };
}

/**
 * A change's fact `obstacles` lists why its forge would not merge it now, each with a `reason`.
 * Those that the pipeline's own report will remove do not count, or the gate would wait for itself.
 */
export function noObstaclesBut(...removable: readonly OptionalCondition[]): Condition {
  return { not: { fact: 'obstacles', some: { not: anyOf(...removable) } } };
}

/** Only a change's newest patchset is ever offered to a pipeline. */
export function currentPatchset(wanted: boolean | undefined): OptionalCondition {
  if (wanted === undefined) return undefined;
  return wanted ? allOf() : anyOf();
}
