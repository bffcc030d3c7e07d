/** Control characters in a cell, such as an application's name, must not reach the terminal. */
const printable = (cell: unknown) => String(cell).replace(/\p{Cc}+/gu, ' ');

/** Rows as aligned columns. */
export function formatTable(rows: readonly (readonly unknown[])[]): string {
  const cells = rows.map((row) => row.map(printable));
  const widths = (cells[0] ?? []).map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  return cells
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

export interface JsonFlag {
  json?: boolean;
}

/** Prints `value` as JSON if the flag was given, and otherwise the rows. */
export const show = ({ json }: JsonFlag, value: unknown, rows: readonly (readonly unknown[])[]): void =>
  console.log(json ? JSON.stringify(value) : formatTable(rows));
