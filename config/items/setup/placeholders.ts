/** `${{ matrix.x }}` is the only placeholder. There are no expressions, so no text of a change gets into a command. */
import type { MatrixValues } from '../../../model/builds/setup.ts';
import { error, type Finding } from '../../problem.ts';
import { didYouMean } from '../../suggest.ts';
import type { Path } from '../../yaml/values.ts';
import type { JobAttributes } from '../job-schema.ts';
import { keysOf } from './matrix.ts';

/** Placeholders are filled in within these attributes, and no others. */
export const FILLED_ATTRIBUTES = ['script', 'env', 'container', 'services', 'cache', 'outputs'] as const;

const PLACEHOLDER = /\$\{\{([^{}]{0,200})\}\}/g;
const OF_MATRIX = /^\s*matrix\.([\w-]+)\s*$/;

export interface Placeholder {
  readonly written: string;
  /** The key of the matrix. It is undefined if the placeholder names anything else. */
  readonly key: string | undefined;
  /** The path within the job. */
  readonly at: Path;
}

export function placeholdersIn(attributes: JobAttributes): Placeholder[] {
  return FILLED_ATTRIBUTES.flatMap((attribute) => search(attributes[attribute], [attribute]));
}

function search(value: unknown, at: Path): Placeholder[] {
  if (typeof value === 'string')
    return [...value.matchAll(PLACEHOLDER)].map(([written, inner = '']) => ({
      written,
      key: keyIn(inner),
      at,
    }));
  if (typeof value !== 'object' || value === null) return [];

  const members = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  return members.flatMap(([key, member]) => search(member, [...at, key]));
}

function keyIn(inner: string): string | undefined {
  return OF_MATRIX.exec(inner)?.[1];
}

/** Finds those that name no matrix, or no key of the item's own. Freezing checks them against an inherited matrix. */
export function findBadPlaceholders(attributes: JobAttributes, job: Path): Finding[] {
  const keys = attributes.matrix && keysOf(attributes.matrix);

  return placeholdersIn(attributes).flatMap(({ written, key, at }) => {
    if (key !== undefined)
      return !keys || keys.has(key) ? [] : error([...job, ...at], `${written} ${noValue(key, keys)}`);

    const remedy = 'A script reads all else from its environment, such as $ZUUL_BRANCH, or from "env".';
    return error([...job, ...at], `${written} cannot be filled in: only \${{ matrix.NAME }} is. ${remedy}`);
  });
}

export function noValue(key: string, keys: ReadonlySet<string>): string {
  return `has no value.${didYouMean(key, keys) || ` Give the job a "matrix" with "${key}".`}`;
}

/** A value is put in as it is, once. A key that only other combinations have is empty. */
export function fillIn<Value>(value: Value, values: MatrixValues): Value {
  if (typeof value === 'string') {
    return value.replace(PLACEHOLDER, (_, inner: string) => {
      const key = keyIn(inner) ?? '';
      return Object.hasOwn(values, key) ? (values[key] ?? '') : '';
    }) as Value;
  }
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((member: unknown) => fillIn(member, values)) as Value;
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [key, fillIn(member, values)]),
  ) as Value;
}
