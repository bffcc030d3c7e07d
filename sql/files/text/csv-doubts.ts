/** Looks at the first records of a CSV file for what would be read wrongly without anything failing. */
import { SqlError } from '../../errors.ts';
import { splitter } from '../../functions/documents/csv.ts';
import type { Options } from '../../sources/source.ts';
import { isOn } from './lines.ts';
import { formatOptions } from './malformed.ts';

const SEPARATORS: Record<string, string> = { ';': "';'", '\t': "'\\t'", '|': "'|'" };
const DECIMAL_COMMA = /^-?\d{1,3}(\.\d{3})*,\d+$|^-?\d+,\d+$/;
const DAY_AND_MONTH = /^\d\d?([/.-])\d\d?\1\d{4}$/;

export const cellsOf = (records: string[], options: Options): (string | null)[][] =>
  records.map(splitter(formatOptions(options, 'UTC'), true));

const allEqual = (counts: number[]) => counts.every((count) => count === counts[0]);

/** Throws if the file has another separator, or a title above its columns. */
export function checkShape(path: string, records: string[], options: Options): void {
  const widths = cellsOf(records, options).map(({ length }) => length);
  if (widths[0] !== 1 || records.length < 2) return;
  for (const [sep, shown] of Object.entries(
    options.sep === undefined && options.delimiter === undefined ? SEPARATORS : {},
  )) {
    const others = cellsOf(records, { ...options, sep }).map(({ length }) => length);
    if (others[0] > 1 && allEqual(others))
      throw new SqlError(
        'AMBIGUOUS_CSV',
        `${path} seems to be separated by ${shown}, not by commas. Set the option sep to ${shown}, or to ',' if it has one column.`,
      );
  }
  const titles = widths.findIndex((width) => width > 1);
  if (titles > 0 && widths.length - titles >= 2 && allEqual(widths.slice(titles)) && options.skiprows === undefined) {
    const message = `${path} starts with "${records[0].slice(0, 60)}", which seems to be a title: the rows below have ${widths[titles]} columns. Set the option skipRows to ${titles}.`;
    throw new SqlError('AMBIGUOUS_CSV', message);
  }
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
