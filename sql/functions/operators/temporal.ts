/** The arithmetic operators on dates, times and intervals. */
import { SqlError } from '../../errors.ts';
import type { Expression } from '../../plan/plan.ts';
import { addMonths, dayOf, MICROS_PER_DAY, timeOfDay, Zone } from '../../runtime/calendar.ts';
import { intervalValue } from '../../runtime/intervals.ts';
import { divide, exactOf, powerOfTen, toIntegral } from '../../runtime/numbers.ts';
import { isAnsiInterval, widerType } from '../../types/coercion.ts';
import {
  BIGINT,
  DATE,
  DAY_TIME,
  type DataType,
  DOUBLE,
  INT,
  isDatetime,
  isIntegral,
  isNumeric,
  isTimestamp,
  STRING,
  TIME,
  TIMESTAMP,
  YEAR_MONTH,
} from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import type { Binder, CallTypes, Signature } from '../table.ts';

type Span = [months: number, days: number, micros: bigint];

const isInterval = (type: DataType) => isAnsiInterval(type) || type.kind === 'interval';

/** The operands, cast, with any date or interval first. `finally` is what the result is then cast to. */
export function temporalOperation(operator: string, given: Expression[], binder: Binder) {
  const rank = ({ type }: Expression) =>
    operator === '*'
      ? Number(isInterval(type))
      : isDatetime(type) || type.kind === 'time'
        ? 2
        : Number(!isInterval(type));
  const [left, right] = '+*'.includes(operator) && rank(given[1]) > rank(given[0]) ? given.toReversed() : given;
  const [a, b] = [left.type, right.type];
  const typed = (x: DataType, y: DataType, result: DataType) => ({
    args: [binder.cast(left, x), binder.cast(right, y)],
    result,
  });

  if (operator === '*' || operator === '/') {
    if (!isInterval(a) || !(isNumeric(b) || b.kind === 'string' || b.kind === 'void')) return undefined;
    const result = a.kind === 'interval' ? a : a.kind === 'year-month' ? YEAR_MONTH : DAY_TIME;
    return typed(a, isNumeric(b) && a.kind !== 'interval' ? b : DOUBLE, result);
  }
  if (operator !== '+' && operator !== '-') return undefined;
  const common = widerType(a, b);
  if (common && isInterval(common)) return typed(common, common, common);
  if (a.kind === 'date' && ((isIntegral(b) && b.kind !== 'bigint') || (operator === '+' && b.kind === 'void')))
    return typed(DATE, INT, DATE);
  if (operator === '-' && common) {
    if (common.kind === 'date') return typed(common, common, { kind: 'day-time', from: 'day', to: 'day' });
    if (common.kind === 'time') return typed(common, common, { kind: 'day-time', from: 'hour', to: 'second' });
    if (isTimestamp(common)) return typed(common, common, DAY_TIME);
  }
  if (!isInterval(b)) return undefined;
  if (a.kind === 'string' && b.kind !== 'year-month') return { ...typed(TIMESTAMP, b, TIMESTAMP), finally: STRING };
  if (a.kind === 'time' && b.kind === 'day-time') return typed(a, b, b.to === 'second' ? TIME : a);
  if (!isDatetime(a)) return undefined;
  const type = a.kind === 'date' && b.kind === 'day-time' && b.to !== 'day' ? TIMESTAMP : a;
  return typed(type, b, type);
}

function spanOf(value: Value, { kind }: DataType): Span {
  if (kind === 'interval') return value as Span;
  if (kind === 'day-time') return [0, Number((value as bigint) / MICROS_PER_DAY), (value as bigint) % MICROS_PER_DAY];
  return kind === 'year-month' ? [value as number, 0, 0n] : [0, value as number, 0n];
}

function scaling(operator: string, { types, result }: CallTypes) {
  return (interval: Value, by: number | bigint): Value => {
    if (operator === '/' && Number(by) === 0)
      throw new SqlError('INTERVAL_DIVIDED_BY_ZERO', 'Division by zero. Use try_divide to get NULL instead.');
    if (!Number.isFinite(Number(by))) {
      if (operator === '/' && !Number.isNaN(by)) return intervalValue(0n, result);
      throw new SqlError('INTERVAL_ARITHMETIC_OVERFLOW', `An interval cannot be scaled by ${by}.`);
    }
    if (Array.isArray(interval)) {
      const [months, days, micros] = interval.map(
        (part) => Number(part) * (operator === '*' ? Number(by) : 1 / Number(by)),
      );
      return [Math.trunc(months), Math.trunc(days), BigInt(Math.round(micros + (days % 1) * Number(MICROS_PER_DAY)))];
    }
    const { unscaled, scale } = exactOf(by, types[1]);
    const ratio = scale < 0 ? [unscaled * powerOfTen(-scale), 1n] : [unscaled, powerOfTen(scale)];
    const [above, below] = operator === '*' ? ratio : ratio.toReversed();
    return intervalValue(divide(BigInt(interval as bigint) * above, below, 'half-up'), result);
  };
}

/** Months and days move the wall clock, and the rest moves the instant. */
export function shiftTimestamp(micros: bigint, [months, days, rest]: Span, zone: Zone): bigint {
  if (months === 0 && days === 0) return toIntegral(micros + rest, BIGINT, 'DATETIME_OVERFLOW') as bigint;
  const local = zone.toLocal(micros);
  const moved = BigInt(addMonths(dayOf(local), months) + days) * MICROS_PER_DAY + timeOfDay(local);
  return toIntegral(zone.toInstant(moved) + rest, BIGINT, 'DATETIME_OVERFLOW') as bigint;
}

function adding(sign: 1 | -1, { types: [a, b], result, zone: zoneName }: CallTypes): (x: never, y: never) => Value {
  const zone = Zone.of(a.kind === 'timestamp' ? zoneName : 'UTC');
  const big = BigInt(sign);
  if (result.kind === 'interval')
    return (x: Span, y: Span) => [x[0] + sign * y[0], x[1] + sign * y[1], x[2] + big * y[2]];
  if (isAnsiInterval(a)) return (x: bigint, y: bigint) => intervalValue(BigInt(x) + big * BigInt(y), result);
  if (result.kind === 'day-time') {
    const local = (value: bigint) => (a.kind === 'date' ? BigInt(value) * MICROS_PER_DAY : zone.toLocal(value));
    return (x: bigint, y: bigint) => intervalValue(local(x) - local(y), result);
  }
  return (start: number | bigint, by: Value) => {
    const [months, days, micros] = spanOf(by, b);
    if (a.kind === 'time') {
      const time = BigInt(start) + big * (by as bigint);
      if (time >= 0n && time < MICROS_PER_DAY) return time;
      throw new SqlError('DATETIME_OVERFLOW', 'The time is outside its day.');
    }
    if (a.kind !== 'date') return shiftTimestamp(start as bigint, [sign * months, sign * days, big * micros], zone);
    if (micros !== 0n)
      throw new SqlError('INVALID_INTERVAL_WITH_MICROSECONDS_ADDITION', 'Only whole days can be added to a date.');
    return toIntegral(BigInt(addMonths(start as number, sign * months) + sign * days), INT);
  };
}

export const temporalSignature = (operator: string): Signature => ({
  takes: 'any any',
  js: (call) => ('*/'.includes(operator) ? scaling(operator, call) : adding(operator === '+' ? 1 : -1, call)),
  sql([x, y], { types: [a, b], zone }) {
    if ('*/'.includes(operator)) return undefined;
    if (isAnsiInterval(a) || b.kind === 'int') return `${x} ${operator} ${y}`;
    if (b.kind === 'date') return `(${x} - ${y}) * ${MICROS_PER_DAY}`;
    if (!isDatetime(a) || !isAnsiInterval(b) || (a.kind === 'timestamp' && !Zone.of(zone).isUtc)) return undefined;
    return `${x} ${operator} ${b.kind === 'year-month' ? 'to_months' : 'to_microseconds'}(${y})`;
  },
});
