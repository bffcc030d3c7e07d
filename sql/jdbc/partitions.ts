/** Cuts a read into ranges of one column, where Spark cuts it. */
import { Zone } from '../runtime/calendar.ts';
import { parseDate, parseLocal, parseTimestamp } from '../runtime/parse-value.ts';
import type { Options } from '../sources/source.ts';
import { BIGINT, type DataType, isDatetime, isNumeric, typeSql } from '../types/data-type.ts';
import { findColumn } from './database.ts';
import type { Dialect, RemoteColumn } from './dialect.ts';
import { badOption, wholeNumber } from './options.ts';
import type { Fragment } from './pushdown.ts';

/** The bounds only place the cuts: the first and last ranges are open, so every row is read once. */
export function cutsBetween(lower: bigint, upper: bigint, wanted: number): bigint[] {
  const span = upper - lower;
  const count = span < BigInt(wanted) ? span : BigInt(wanted);
  if (count <= 1n) return [];
  const first = lower + ((span % count) + 1n) / 2n;
  return Array.from({ length: Number(count) - 1 }, (_, index) => first + BigInt(index + 1) * (span / count));
}

function parseBound(text: string, type: DataType, zone: string): bigint | number | undefined {
  if (type.kind === 'date') return parseDate(text);
  if (type.kind === 'timestamp') return parseTimestamp(text, zone);
  if (type.kind === 'timestamp_ntz') return parseLocal(text)?.local;
  return /^\s*[+-]?\d{1,19}\s*$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)
    ? BigInt(text)
    : undefined;
}

/** A condition for each partition. Undefined if the options ask for none. */
export function rangesOf(
  options: Options,
  columns: RemoteColumn[],
  table: string,
  dialect: Dialect,
  zones: { session: string; database: string },
): Fragment[] | undefined {
  const { partitioncolumn: name, lowerbound, upperbound } = options;
  if (name === undefined && lowerbound === undefined && upperbound === undefined) return undefined;
  const count = wholeNumber(options, 'numPartitions', 1);
  if (name === undefined || lowerbound === undefined || upperbound === undefined || count === undefined)
    throw badOption(
      'Give all of partitionColumn, lowerBound, upperBound and numPartitions, or none of the first three.',
    );
  const column = findColumn(columns, name, table);
  if ((!isNumeric(column.type) && !isDatetime(column.type)) || column.form)
    throw badOption(
      `The partitionColumn ${name} is a ${typeSql(column.type)}. It must be a number, a date or a timestamp.`,
    );
  const type = isNumeric(column.type) ? BIGINT : column.type;
  const [lower, upper] = [lowerbound, upperbound].map((text) => {
    const bound = parseBound(text, type, zones.session);
    if (bound === undefined) throw badOption(`The bound "${text}" for ${name} is not a ${typeSql(type)}.`);
    return BigInt(bound);
  });
  if (lower > upper) throw badOption(`The lowerBound ${lowerbound} is above the upperBound ${upperbound}.`);

  // Where clocks go back, a later cut could be earlier on the wall, and ranges would overlap.
  const rules = Zone.of(zones.database);
  const cuts = cutsBetween(lower, upper, count)
    .filter((cut) => type.kind !== 'timestamp' || rules.toInstant(rules.toLocal(cut)) === cut)
    .map((cut) => ({ value: type.kind === 'date' ? Number(cut) : cut, type }));
  if (cuts.length === 0) return undefined;
  const quoted = dialect.quote(column.name);
  return [
    [`${quoted} < `, cuts[0], ` OR ${quoted} IS NULL`],
    ...cuts.map((cut, index) => [
      `${quoted} >= `,
      cut,
      ...(index + 1 < cuts.length ? [` AND ${quoted} < `, cuts[index + 1]] : []),
    ]),
  ];
}
