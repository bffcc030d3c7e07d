import { SqlError } from '../../errors.ts';
import type { Expression } from '../../plan/plan.ts';
import { addMonths, civilOf, dayOf, daysOf, MICROS_PER_DAY, timeOfDay, Zone } from '../../runtime/calendar.ts';
import { UNIT_SIZES } from '../../runtime/intervals.ts';
import { divide } from '../../runtime/numbers.ts';
import { DATE, TIMESTAMP } from '../../types/data-type.ts';
import { showingDefaults } from '../optional.ts';
import { type Signature, scalar } from '../table.ts';
import { clockUnit } from './arithmetic.ts';
import { checkedTimestamp, midnight, modulo, zoneOf } from './clock.ts';
import { weekdayOf } from './pattern.ts';

const ALIASES: Record<string, string> = { yyyy: 'year', yy: 'year', mon: 'month', mm: 'month', dd: 'day' };
const MONTHS_IN = new Map([
  ['year', 12],
  ['quarter', 3],
  ['month', 1],
]);

const unitOf = (given: string) =>
  Object.hasOwn(ALIASES, given.toLowerCase()) ? ALIASES[given.toLowerCase()] : given.toLowerCase();

/** Undefined unless the unit is a week or longer. */
function startOf(days: number, unit: string): number | undefined {
  if (unit === 'week') return days - weekdayOf(days);
  const [months, { year, month }] = [MONTHS_IN.get(unit), civilOf(days)];
  return months && daysOf(year, month - ((month - 1) % months), 1);
}

/** For DuckDB: a constant unit of a week or longer. */
function longUnit(arg: Expression): string | undefined {
  const unit = arg.kind === 'literal' ? unitOf(String(arg.value)) : '';
  return startOf(0, unit) === undefined ? undefined : unit;
}

scalar('trunc', {
  takes: 'date string',
  returns: DATE,
  sql: ([date], { args }) => longUnit(args[1]) && `date_trunc('${longUnit(args[1])}', ${date})`,
  js: () => (days: number, unit: string) => startOf(days, unitOf(unit)) ?? null,
});

scalar('date_trunc', {
  takes: 'string timestamp',
  returns: TIMESTAMP,
  sql: ([, value], { args, zone }) =>
    Zone.of(zone).isUtc ? longUnit(args[0]) && `date_trunc('${longUnit(args[0])}', ${value})` : undefined,
  js({ zone }) {
    const rules = Zone.of(zone);
    return (given: string, instant: bigint) => {
      const [unit, local] = [unitOf(given), rules.toLocal(instant)];
      const days = unit === 'day' ? dayOf(local) : startOf(dayOf(local), unit);
      if (days !== undefined) return rules.toInstant(midnight(days));
      if (!Object.hasOwn(UNIT_SIZES, unit)) return null;
      // In an hour that comes twice, it stays in the same one.
      const excess = modulo(local, UNIT_SIZES[unit]);
      return rules.toLocal(instant - excess) === local - excess ? instant - excess : rules.toInstant(local - excess);
    };
  },
});

scalar('time_trunc', {
  takes: 'string time',
  returns: (args) => args[1].type,
  js: () => (unit: string, micros: bigint) => micros - (micros % clockUnit(unit)),
});

const bucketing = (type: string): Signature => ({
  takes: `day-time|year-month ${type} ${type}?`,
  text: showingDefaults(2, `${type.toUpperCase()} '1970-01-01 00:00:00'`),
  returns([size, value, origin], binder) {
    if (origin) binder.constant(origin, 'The origin');
    if (Number(binder.constant(size, 'The size of a bucket') ?? 1) > 0) return value.type;
    throw new SqlError('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', 'The size of a bucket must be above zero.');
  },
  js({ types, zone }) {
    const rules = zoneOf(types[1], zone);
    return (size: number | bigint, instant: bigint, origin = rules.toInstant(0n)) => {
      const start = rules.toLocal(origin);
      // Months and whole days go by the wall clock.
      const boundary = (index: bigint) => {
        if (typeof size === 'number')
          return rules.toInstant(midnight(addMonths(dayOf(start), Number(index) * size)) + timeOfDay(start));
        return size % MICROS_PER_DAY === 0n ? rules.toInstant(start + index * size) : origin + index * size;
      };
      const meanMonth = 2_629_746_000_000n;
      let index = divide(instant - origin, typeof size === 'number' ? BigInt(size) * meanMonth : size, 'floor') + 1n;
      while (boundary(index) > instant) index--;
      return checkedTimestamp(boundary(index));
    };
  },
});
scalar('time_bucket', bucketing('timestamp'), bucketing('timestamp_ntz'));
