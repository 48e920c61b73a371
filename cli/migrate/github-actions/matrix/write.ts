/** Writes combinations as a `matrix` of Sluice that has exactly those. */
import { cellOf, determines, type Column, type Columns } from './columns.ts';
import type { Row } from './expand.ts';

type Entry = Record<string, string>;

export function matrixOf(rows: readonly Row[], { naming, further }: Columns): object | undefined {
  const [first, second] = rows;
  if (!first || !second) return undefined;

  const axes = naming.map(
    (column) => [column.key, [...new Set(rows.map((row) => cellOf(column, row)))]] as const,
  );
  const size = axes.reduce((product, [, values]) => product * values.length, 1);

  // Where most of the product is missing, the first combination stands as the axes and the others are added.
  if (size > 1.5 * rows.length) {
    const include = rows.map((row) => ({ ...entryOf(naming, row), ...extrasOf(further, row) }));
    return { ...Object.fromEntries(naming.map((column) => [column.key, [cellOf(column, first)]])), include };
  }

  const present = new Set(rows.map((row) => JSON.stringify(entryOf(naming, row))));
  const exclude = axes
    .reduce<Entry[]>(
      (all, [key, values]) => all.flatMap((own) => values.map((value) => ({ ...own, [key]: value }))),
      [{}],
    )
    .filter((entry) => !present.has(JSON.stringify(entry)));

  const include = inclusionsOf(rows, naming, further);
  return {
    ...Object.fromEntries(axes),
    ...(exclude.length > 0 && { exclude }),
    ...(include.length > 0 && { include }),
  };
}

/** Adds the further keys, by one axis alone where that decides them all. */
function inclusionsOf(rows: readonly Row[], naming: readonly Column[], further: readonly Column[]): Entry[] {
  const extras = new Map(rows.map((row) => [row, extrasOf(further, row)]));
  const axis = naming.find((column) => determines([column], extras));

  const entries = [...extras]
    .filter(([, extra]) => Object.keys(extra).length > 0)
    .map(([row, extra]) => ({ ...entryOf(axis ? [axis] : naming, row), ...extra }));
  return [...new Map(entries.map((entry) => [JSON.stringify(entry), entry])).values()];
}

function entryOf(columns: readonly Column[], row: Row): Entry {
  return Object.fromEntries(columns.map((column) => [column.key, cellOf(column, row)]));
}

/** A key that a combination lacks is empty there. */
function extrasOf(columns: readonly Column[], row: Row): Entry {
  return entryOf(
    columns.filter((column) => cellOf(column, row) !== ''),
    row,
  );
}
