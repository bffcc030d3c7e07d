/**
 * Filters as the database's SQL, with their values bound. The engine tests every row again, so a condition may let
 * through too many rows, but never too few: collations and time zones must not change an answer.
 */
import { MICROS_PER_DAY, Zone } from '../runtime/calendar.ts';
import type { Filter } from '../sources/source.ts';
import type { DataType } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import type { Dialect, Raw, RemoteColumn } from './dialect.ts';
import { encoderOf } from './values.ts';

/** SQL, with values in their places. */
export type Fragment = (string | { value: Value; type: DataType })[];

export interface Condition {
  fragment: Fragment;
  /** It keeps just the rows that the filter keeps. */
  exact: boolean;
}

const MAX_LISTED = 10_000;
/** In days: the years 1001 to 9998, which every database takes. */
const [FIRST_DAY, LAST_DAY] = [-353_920, 2_932_531];

export const joined = (fragments: Fragment[], separator: string): Fragment =>
  fragments.flatMap((fragment, index) => (index === 0 ? fragment : [separator, ...fragment]));

export function conditionOf(
  filter: Filter,
  columns: readonly RemoteColumn[],
  dialect: Dialect,
  zone: string,
): Condition | undefined {
  const inner = (each: Filter) => conditionOf(each, columns, dialect, zone);
  if ('left' in filter) {
    const [left, right] = [inner(filter.left), inner(filter.right)];
    if (left && right)
      return {
        fragment: ['(', ...left.fragment, ` ${filter.op.toUpperCase()} `, ...right.fragment, ')'],
        exact: left.exact && right.exact,
      };
    const either = filter.op === 'and' ? (left ?? right) : undefined;
    return either && { ...either, exact: false };
  }
  if (filter.op === 'not') {
    const negated = inner(filter.filter);
    return negated?.exact ? { fragment: ['(NOT (', ...negated.fragment, '))'], exact: true } : undefined;
  }
  const column = columns.find(({ name }) => name === filter.field);
  if (!column || column.hidesNulls) return undefined;
  const name = dialect.quote(column.name);
  if (!('value' in filter || 'values' in filter))
    return { fragment: [`${name} IS ${filter.op === 'isnull' ? '' : 'NOT '}NULL`], exact: true };

  const values = filter.op === 'in' ? filter.values : [filter.value];
  const allowed = filter.op === '=' || filter.op === 'in' ? column.compares : column.compares === 'all';
  if (!allowed || values.length === 0 || values.length > MAX_LISTED) return undefined;
  if (!values.every((value) => comparesAlike(value, column.type, zone))) return undefined;
  const list = joined(
    values.map((value) => [{ value, type: column.type }]),
    ', ',
  );
  const rest = filter.op === 'in' ? [' IN (', ...list, ')'] : [` ${filter.op} `, ...list];
  return { fragment: [dialect.operand(name, column, values), ...rest], exact: column.compares !== 'text' };
}

function comparesAlike(value: Value, type: DataType, zone: string): boolean {
  if (typeof value === 'string') return !value.includes('\0') && value.isWellFormed();
  if (type.kind === 'float' || type.kind === 'double') return Number.isFinite(value);
  if (type.kind !== 'date' && type.kind !== 'timestamp' && type.kind !== 'timestamp_ntz') return true;
  const day = type.kind === 'date' ? (value as number) : Number((value as bigint) / MICROS_PER_DAY);
  if (day < FIRST_DAY || day > LAST_DAY) return false;
  // Around a change of the clocks, wall-clock times are not in the order of their instants.
  const offsetAt = (days: number) => Zone.of(zone).offsetAt((day + days) * 86_400);
  return type.kind !== 'timestamp' || offsetAt(-2) === offsetAt(2);
}

export function bind(fragment: Fragment, dialect: Dialect, zone: string): { text: string; values: Raw[] } {
  const values: Raw[] = [];
  const pieces = fragment.map((piece) =>
    typeof piece === 'string'
      ? piece
      : dialect.parameter(values.push(encoderOf(piece.type, dialect, zone)(piece.value)), piece.type),
  );
  return { text: pieces.join(''), values };
}
