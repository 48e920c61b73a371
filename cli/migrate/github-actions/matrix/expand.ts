/** Works out the combinations of a workflow's matrix, whose values may be objects. */
import { isDeepStrictEqual } from 'node:util';

import { MAX_BEFORE_EXCLUDING, MAX_COMBINATIONS } from '../../../../config/items/setup/matrix.ts';
import { isMapping } from '../../../../config/yaml/values.ts';
import { evaluateValue, type Contexts } from '../expressions/evaluate.ts';
import { Unsupported } from '../notes.ts';

export type Row = Readonly<Record<string, unknown>>;

/** Stands for the combinations of a matrix that cannot be worked out. Its values are unknown, not empty. */
export const UNKNOWN_ROW: Row = {};

export function expandMatrix(written: unknown, contexts: Contexts): Row[] {
  const matrix = resolved(written, contexts);
  if (!isMapping(matrix)) throw new Unsupported('A matrix is a mapping of lists. Write it as one.');
  const { include, exclude, ...axes } = matrix;

  const kept = productOf(axes).filter((row) => !rulesIn(exclude).some((rule) => matches(row, rule)));
  const fits = (row: Row, entry: Row) =>
    Object.keys(axes).every((key) => !Object.hasOwn(entry, key) || isDeepStrictEqual(row[key], entry[key]));

  const entries = rulesIn(include);
  const rows = [
    ...kept.map((own) =>
      entries.filter((entry) => fits(own, entry)).reduce((all, more) => ({ ...all, ...more }), own),
    ),
    ...entries.filter((entry) => !kept.some((own) => fits(own, entry))),
  ];

  if (rows.length === 0 || rows.length > MAX_COMBINATIONS) throw wrongSize(rows.length);
  return [...new Map(rows.map((row) => [JSON.stringify(row), row])).values()];
}

function resolved(value: unknown, contexts: Contexts): unknown {
  if (typeof value === 'string' && value.includes('\0')) throw new Unsupported('Remove the NUL character.');
  if (typeof value === 'string') return evaluateValue(value, contexts);
  if (Array.isArray(value)) return value.map((member) => resolved(member, contexts));
  if (!isMapping(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, resolved(member, contexts)]));
}

function productOf(axes: Row): Row[] {
  return Object.entries(axes).reduce<Row[]>(
    (rows, [key, values]) => {
      if (!Array.isArray(values))
        throw new Unsupported(`"${key}" of the matrix is no list. Write its values out.`);
      if (rows.length * values.length > MAX_BEFORE_EXCLUDING) throw wrongSize(rows.length * values.length);
      return rows.flatMap((row) => values.map((value: unknown) => ({ ...row, [key]: value })));
    },
    Object.keys(axes).length === 0 ? [] : [{}],
  );
}

function rulesIn(written: unknown): Row[] {
  const rules: unknown = written ?? [];
  if (Array.isArray(rules) && rules.length <= MAX_COMBINATIONS && rules.every(isMapping)) return rules;
  throw new Unsupported(
    `"include" and "exclude" are lists of up to ${MAX_COMBINATIONS} mappings. Write them so.`,
  );
}

/** A rule need name only some of an object's fields. */
function matches(value: unknown, rule: unknown): boolean {
  if (isMapping(rule))
    return isMapping(value) && Object.keys(rule).every((key) => matches(value[key], rule[key]));
  const isScalar = typeof rule === 'string' || typeof rule === 'number' || typeof rule === 'boolean';
  return isScalar ? String(value) === String(rule) : isDeepStrictEqual(value, rule);
}

function wrongSize(count: number): Unsupported {
  return new Unsupported(`The matrix has ${count} combinations. Give it between 1 and ${MAX_COMBINATIONS}.`);
}
