import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';

import type { Loaded } from '../lib/api.ts';
import { withKeys } from '../lib/list-keys.ts';
import { Await } from './page.tsx';

const ROWS_AT_A_TIME = 200;

/** The columns of a table: each heading, with the function that renders its cell. */
export type Columns<Row> = Record<string, (row: Row) => ComponentChildren>;

interface TableProps<Row> {
  readonly label: string;
  readonly rows: readonly Row[];
  /** Tells a row from the others, so that it keeps the focus and the selection while rows come and go. */
  readonly keyOf: (row: Row) => string;
  readonly columns: Columns<Row>;
  /** This is shown in place of a table that has no rows. */
  readonly children?: VNode;
}

export function Table<Row>({ children, ...table }: TableProps<Row>): VNode {
  return table.rows.length === 0 && children ? children : <Grid {...table} />;
}

interface LoadedTableProps<Row> extends Omit<TableProps<Row>, 'rows'> {
  readonly loaded: Loaded<Row[]>;
  readonly filter?: (row: Row) => boolean;
}

export function LoadedTable<Row>({ loaded, filter = () => true, ...table }: LoadedTableProps<Row>): VNode {
  return <Await loaded={loaded}>{(rows) => <Table {...table} rows={rows.filter(filter)} />}</Await>;
}

/** On a phone, each row becomes a card in which every cell shows its column's name. */
function Grid<Row>({ label, rows, keyOf, columns }: TableProps<Row>): VNode {
  const [shown, setShown] = useState(ROWS_AT_A_TIME);
  const cells = Object.entries(columns);

  return (
    <>
      <table class="table" aria-label={label}>
        <thead>
          <tr>
            {cells.map(([name]) => (
              <th key={name}>{name}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {withKeys(rows.slice(0, shown), keyOf).map(([key, row]) => (
            <tr key={key} data-stop tabIndex={-1}>
              {cells.map(([name, cell]) => (
                <td key={name} data-name={name}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      <ShowMore hidden={rows.length - shown} onClick={() => setShown(shown + ROWS_AT_A_TIME)} />
    </>
  );
}

export function ShowMore({ hidden, onClick }: { hidden: number; onClick: () => void }): VNode | null {
  if (hidden <= 0) return null;
  return (
    <button class="more" onClick={onClick}>
      Show more of the other {hidden}
    </button>
  );
}
