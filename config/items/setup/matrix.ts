/** Reads a `matrix`, and works out its combinations. */
import { z } from 'zod';

import type { MatrixValues } from '../../../model/builds/setup.ts';
import { didYouMean } from '../../suggest.ts';
import { namedEntries, scalarText } from './values.ts';

export const MAX_COMBINATIONS = 256;
/** Combinations are counted before any is left out, so that a huge matrix is never built. */
export const MAX_BEFORE_EXCLUDING = 4096;
const MAX_AXES = 20;
const MAX_SUFFIX_LENGTH = 100;

export interface Combination {
  /** What follows the job's name and a dash, such as `3.11-linux`. */
  readonly suffix: string;
  readonly values: MatrixValues;
}

type Axes = Readonly<Record<string, readonly string[]>>;
type Complain = (path: (string | number)[], message: string) => void;

function faultInKey(key: string): string | undefined {
  if (/^[a-zA-Z][\w-]{0,39}$/.test(key)) return undefined;
  return `"${key}" cannot be a key of a matrix. Start with a letter, and use only letters, digits, "-" and "_".`;
}

const rules = z
  .array(namedEntries(scalarText, MAX_AXES, faultInKey))
  .max(MAX_COMBINATIONS)
  .optional();

/** An empty mapping gives no combination, and so undoes an inherited matrix. */
export const matrixSchema = z
  .object({ exclude: rules, include: rules })
  .catchall(z.array(scalarText))
  .transform(({ exclude = [], include = [], ...axes }, context): Combination[] => {
    const complain: Complain = (path, message) => context.addIssue({ code: 'custom', path, message });
    if (!areUsable(axes, complain)) return [];

    checkExclusions(axes, exclude, complain);
    const kept = productOf(axes).filter((values) => !exclude.some((rule) => agrees(values, rule)));
    const all = withInclusions(kept, include, Object.keys(axes));

    if (all.length === 0 && exclude.length > 0)
      complain(['exclude'], 'Every combination is excluded. Keep one.');
    checkCombinations(all, complain);
    return all;
  });

function areUsable(axes: Axes, complain: Complain): boolean {
  const faults = Object.entries(axes).flatMap(([key, values]) => {
    const message = faultInKey(key) ?? (values.length === 0 ? `Give "${key}" a value.` : undefined);
    return message === undefined ? [] : [{ path: [key], message }];
  });

  const count = Object.values(axes).reduce((product, { length }) => product * length, 1);
  if (count > MAX_BEFORE_EXCLUDING) faults.push({ path: [], message: tooMany(count) });
  if (Object.keys(axes).length > MAX_AXES)
    faults.push({ path: [], message: `Give at most ${MAX_AXES} keys.` });

  for (const { path, message } of faults) complain(path, message);
  return faults.length === 0;
}

/** A rule with a slip in it would silently leave out nothing. */
function checkExclusions(axes: Axes, exclude: readonly MatrixValues[], complain: Complain): void {
  for (const [index, rule] of exclude.entries()) {
    for (const [key, value] of Object.entries(rule)) {
      const values = Object.hasOwn(axes, key) ? axes[key] : undefined;
      if (values?.includes(value)) continue;

      const [what, hint] = values
        ? [`"${value}" under "${key}"`, didYouMean(value, values)]
        : [`key "${key}"`, didYouMean(key, Object.keys(axes))];
      complain(
        ['exclude', index, key],
        `The matrix has no ${what} to exclude.${hint || ' Remove this rule.'}`,
      );
    }
  }
}

function productOf(axes: Axes): MatrixValues[] {
  const entries = Object.entries(axes);
  return entries.reduce<MatrixValues[]>(
    (rows, [key, values]) => rows.flatMap((row) => values.map((value) => ({ ...row, [key]: value }))),
    entries.length === 0 ? [] : [{}],
  );
}

function agrees(values: MatrixValues, rule: MatrixValues): boolean {
  return Object.entries(rule).every(([key, value]) => !Object.hasOwn(values, key) || values[key] === value);
}

/** An entry adds its further values to each combination that it agrees with. If there is none, it is a new one. */
function withInclusions(
  kept: MatrixValues[],
  include: readonly MatrixValues[],
  keys: string[],
): Combination[] {
  const extended = kept.map((own) => ({
    suffix: suffixOf(Object.values(own)),
    values: include.filter((entry) => agrees(own, entry)).reduce((all, entry) => ({ ...all, ...entry }), own),
  }));

  const added = include
    .filter((entry) => !kept.some((own) => agrees(own, entry)))
    .map((values) => {
      const ofAxes = keys.flatMap((key) => (Object.hasOwn(values, key) ? (values[key] ?? []) : []));
      return { suffix: suffixOf(ofAxes.length > 0 ? ofAxes : Object.values(values)), values };
    });
  return [...extended, ...added];
}

/** A job's name becomes a folder's, so it keeps only plain characters. */
function suffixOf(values: readonly string[]): string {
  const words = values.map((value) => value.replace(/[^\w.+]+/g, '-').replace(/^-|-$/g, ''));
  return words.filter(Boolean).join('-').slice(0, MAX_SUFFIX_LENGTH) || 'default';
}

function checkCombinations(all: readonly Combination[], complain: Complain): void {
  if (all.length > MAX_COMBINATIONS) return complain([], tooMany(all.length));

  const twin = all.find(({ suffix }, index) => all.findIndex((other) => other.suffix === suffix) !== index);
  if (twin)
    complain([], `Two combinations would both be named "${twin.suffix}". Give them different values.`);

  const clash = [...keysOf(all)].map(variableOf).find((name, index, names) => names.indexOf(name) !== index);
  if (clash) complain([], `Two keys would both be the variable ${clash}. Rename one.`);
}

function tooMany(count: number): string {
  return `The matrix has ${count} combinations, and may have ${MAX_COMBINATIONS}. Leave out values, or split the job.`;
}

/** Returns the variable of the environment that holds a key's value. */
export function variableOf(key: string): string {
  return `MATRIX_${key.toUpperCase().replaceAll('-', '_')}`;
}

export function keysOf(combinations: readonly Pick<Combination, 'values'>[]): Set<string> {
  return new Set(combinations.flatMap(({ values }) => Object.keys(values)));
}
