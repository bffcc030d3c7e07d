/** Looks at the first records of a CSV file for what would be read wrongly without anything failing. */
import { SqlError } from '../../errors.ts';
import { splitter } from '../../functions/documents/csv.ts';
import type { Options } from '../../sources/source.ts';
import { isOn } from './lines.ts';
import { formatOptions } from './malformed.ts';

const SEPARATORS = [';', '\t', '|'];
const DECIMAL_COMMA = /^-?\d{1,3}(\.\d{3})*,\d+$|^-?\d+,\d+$/;
const DAY_AND_MONTH = /^\d\d?([/.-])\d\d?\1\d{4}$/;

export const cellsOf = (records: string[], options: Options): (string | null)[][] =>
  records.map(splitter(formatOptions(options, 'UTC'), true));

const shown = (sep: string) => `'${sep.replace('\t', '\\t')}'`;
const allEqual = (counts: number[]) => counts.every((count) => count === counts[0]);

function otherSeparator(records: string[], options: Options): string | undefined {
  if (options.sep !== undefined || options.delimiter !== undefined) return undefined;
  return SEPARATORS.find((sep) => {
    const widths = cellsOf(records, { ...options, sep }).map(({ length }) => length);
    return widths[0] > 1 && allEqual(widths);
  });
}

/** How many rows seem to be a title. A spreadsheet pads those with separators, and then only a header gives them away. */
function titleRows(rows: (string | null)[][], options: Options): number {
  const count = rows.findIndex((cells) => cells.slice(1).some(Boolean));
  const below = rows.slice(count);
  if (count < 1 || below.length < 2 || !allEqual(below.map(({ length }) => length))) return 0;
  const isHeader = isOn(options.header) && below[0].every((cell) => cell && !/^[-+.\d]/.test(cell));
  return rows[0].length === 1 || isHeader ? count : 0;
}

/** Throws if the file has another separator, or a title above its columns. */
export function checkShape(path: string, records: string[], options: Options): void {
  if (records.length < 2) return;
  const ambiguous = (why: string) => new SqlError('AMBIGUOUS_CSV', `${path} ${why}.`);
  const [, named] = /^sep=(.)$/.exec(records[0]) ?? [];
  if (named && options.skiprows === undefined)
    throw ambiguous(`names its separator, for Excel. Set the options sep to ${shown(named)} and skipRows to 1`);
  const rows = cellsOf(records, options);
  const sep = rows[0].length === 1 && otherSeparator(records, options);
  if (sep)
    throw ambiguous(
      `seems to be separated by ${shown(sep)}, not by commas. Set the option sep to ${shown(sep)}, or to ',' if it has one column`,
    );
  const titles = options.skiprows === undefined ? titleRows(rows, options) : 0;
  if (titles > 0)
    throw ambiguous(
      `starts with "${records[0].slice(0, 60)}", which seems to be a title: the rows below have ${rows[titles].length} columns. Set the option skipRows to ${titles}, or to 0 if it is none`,
    );
}

/** Why a column's values are not read as numbers or dates, if they look as though they were meant to be. */
export function doubtAbout(cells: string[], options: Options): string | undefined {
  const values = cells.filter((cell) => !/^-?\d+$/.test(cell));
  if (values.length === 0) return undefined;
  if (values.every((cell) => DECIMAL_COMMA.test(cell)) && options.locale === undefined)
    return `${values[0]} may have a decimal comma. If so, set the option locale, as in 'de-DE'`;
  if (values.every((cell) => DAY_AND_MONTH.test(cell)) && options.dateformat === undefined)
    return `${values[0]} does not say which is the day and which the month. Set the option dateFormat, as in 'dd/MM/yyyy' or 'MM/dd/yyyy'`;
  return undefined;
}

/** With a locale that has a decimal comma, a number is rewritten with a point. */
export function numberRewriter({ locale }: Options): (cell: string) => string {
  const hasComma = locale !== undefined && new Intl.NumberFormat(locale).format(0.5).includes(',');
  return hasComma
    ? (cell) =>
        /^-?[\d.\s]+(,\d+)?$/.test(cell) && !/\.\d{1,2}(\.|$)/.test(cell)
          ? cell.replace(/[.\s]/g, '').replace(',', '.')
          : cell
    : (cell) => cell;
}

export const rowsToSkip = (options: Options): number => Number(options.skiprows ?? 0) + Number(isOn(options.header));
