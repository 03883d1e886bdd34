import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";

const FIRST_ROWS = 12;

interface Props<Row> {
  label: string;
  columns: ComponentChildren[];
  rows: Row[];
  cells(row: Row, index: number): ComponentChildren[];
  isCurrent?(row: Row): boolean;
  /** How many rows are shown before the reader asks for all. */
  first?: number;
}

export function Table<Row>({ label, columns, rows, cells, isCurrent, first = FIRST_ROWS }: Props<Row>) {
  const [all, setAll] = useState(false);
  const shown = all || rows.length <= first + 2 ? rows : rows.slice(0, first);
  return (
    <>
      <figure class="table" aria-label={label} tabIndex={0}>
        <table>
          <thead>
            <tr>
              {columns.map((column, i) => (
                <th key={i} scope="col">
                  {column}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {shown.map((row, j) => (
              <tr key={j} aria-current={isCurrent?.(row)}>
                {cells(row, j).map((cell, i) => (
                  <td key={i}>{cell}</td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </figure>
      {shown !== rows && (
        <button type="button" class="plain more" onClick={() => setAll(true)}>
          Show all {rows.length} rows
        </button>
      )}
    </>
  );
}

/** Named facts, one to a line. Those without a value are left out. */
export function Facts({ facts }: { facts: [name: ComponentChildren, value: ComponentChildren][] }) {
  return (
    <dl class="facts">
      {facts.map(
        ([name, value], i) =>
          (value || value === 0) && (
            <div key={i}>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}
