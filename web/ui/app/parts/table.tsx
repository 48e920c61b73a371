import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';

const ROWS_AT_A_TIME = 200;

interface TableProps<Row> {
  readonly label: string;
  readonly rows: readonly Row[];
  readonly columns: Record<string, (row: Row) => ComponentChildren>;
}

/** On a phone, each row becomes a card in which every cell shows its column's name. */
export function Table<Row>({ label, rows, columns }: TableProps<Row>): VNode {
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
          {rows.slice(0, shown).map((row, index) => (
            <tr key={index} data-stop tabIndex={-1}>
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
