/** The keys of the Sluice job's matrix. Each is a field of the workflow's matrix, or a value worked out from those. */
import { variableOf } from '../../../../config/items/setup/matrix.ts';
import { isMapping } from '../../../../config/yaml/values.ts';
import { isFixed, matrixKey } from '../expressions/text.ts';
import { Unsupported } from '../notes.ts';
import { allOf, anyOf, word, type Test } from '../script/shell.ts';
import type { Row } from './expand.ts';

const MAX_KEY_LENGTH = 36;

export interface Column {
  readonly key: string;
  readonly values: ReadonlyMap<Row, string>;
}

export function cellOf({ values }: Column, row: Row): string {
  return values.get(row) ?? '';
}

/** True if combinations that agree in the columns also agree in `values`. */
export function determines(columns: readonly Column[], values: ReadonlyMap<Row, unknown>): boolean {
  const cells = [...values].map(([row, value]) => [columns.map((column) => cellOf(column, row)), value]);
  return countDistinct(cells) === countDistinct(cells.map(([own]) => own));
}

function countDistinct(values: readonly unknown[]): number {
  return new Set(values.map((value) => JSON.stringify(value))).size;
}

export class Columns {
  readonly #all: Column[] = [];
  readonly #used = new Set<Column>();
  /** These tell the combinations apart, and so name the jobs. */
  readonly naming: Column[] = [];

  constructor(rows: readonly Row[]) {
    const fields = new Map(rows.map((row) => [row, new Map(fieldsOf(row, []))]));
    for (const name of new Set([...fields.values()].flatMap((own) => [...own.keys()]))) {
      const values = new Map(rows.map((row) => [row, fields.get(row)?.get(name) ?? '']));
      if ([...values.values()].every(isFixed)) this.#add(name, values);
    }

    for (const column of this.#all) if (!determines(this.naming, column.values)) this.naming.push(column);

    // Values such as `<2` and `>2` would give two jobs one name.
    const plain = (column: Column, row: Row) => cellOf(column, row).replace(/[^\w.+]+/g, '');
    const names = rows.map((row) =>
      this.naming
        .map((column) => plain(column, row))
        .join('')
        .slice(0, 60),
    );
    if (countDistinct(names) < rows.length)
      this.naming.unshift(this.#add('number', new Map(rows.map((row, index) => [row, String(index + 1)]))));
  }

  /** The keys that the job refers to, apart from those that name it. */
  get further(): Column[] {
    return [...this.#used].filter((column) => !this.naming.includes(column));
  }

  /** Returns a text that has the given value in each combination. `hint` is the expression, or a name for it. */
  merge(hint: string, values: ReadonlyMap<Row, string>): string {
    const [first = '', ...others] = new Set(values.values());
    if (others.length === 0) return first;
    if (![first, ...others].every(isFixed))
      throw new Unsupported('This mixes the matrix with values of the build. Work it out in the script.');

    const name = /\bmatrix\.([\w.-]+)/.exec(hint)?.[1] ?? hint;
    const fitting = this.#all.filter((own) =>
      [...values].every(([row, value]) => cellOf(own, row) === value),
    );
    const column = fitting.find(({ key }) => key === keyOf(name)) ?? fitting[0] ?? this.#add(name, values);
    this.#used.add(column);
    return matrixKey(column.key);
  }

  /** Returns a test that is the given one in each combination. */
  mergeTests(tests: ReadonlyMap<Row, Test>): Test {
    const distinct = [...new Set(tests.values())];
    if (distinct.length === 1) return distinct[0] ?? false;

    const single = this.#all.find((column) => determines([column], tests));
    const deciding = single ? [single] : this.naming;
    for (const column of deciding) this.#used.add(column);

    const isRow = (row: Row) =>
      deciding.map((column) => `[ ${word(matrixKey(column.key))} = ${word(cellOf(column, row))} ]`);
    return anyOf([...tests].map(([row, test]) => allOf([...isRow(row), test])));
  }

  #add(name: string, values: ReadonlyMap<Row, string>): Column {
    const taken = new Set(['include', 'exclude', ...this.#all.map(({ key }) => key)].map(variableOf));
    let key = keyOf(name);
    for (let count = 2; taken.has(variableOf(key)); count++) key = `${keyOf(name)}-${count}`;

    const column = { key, values };
    this.#all.push(column);
    return column;
  }
}

function keyOf(name: string): string {
  const key = name.replace(/[^\w-]+/g, '-').replace(/^[^a-z]+|-$/gi, '');
  return key.slice(0, MAX_KEY_LENGTH) || 'value';
}

function fieldsOf(value: unknown, path: readonly string[]): [string, string][] {
  if (isMapping(value) || Array.isArray(value))
    return Object.entries(value).flatMap(([key, member]) => fieldsOf(member, [...path, key]));
  return [[path.join('-'), String((value as string | number | boolean | null) ?? '')]];
}
