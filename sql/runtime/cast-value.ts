import { SqlError } from '../errors.ts';
import { type DataType, isFloating, isIntegral, isNumeric, typeSql } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import { dayOf, MICROS_PER_DAY, timeOfDay, Zone } from './calendar.ts';
import { intervalValue, UNIT_SIZES } from './intervals.ts';
import { type Exact, exactOf, fitsIntegral, numberOf, rescale, toDecimal } from './numbers.ts';
import { parseValue } from './parse-value.ts';
import { valueText } from './text-of-value.ts';

type Caster = (value: Value) => Value;

/** Spark's ANSI cast. With `orNull`, what would fail gives NULL, in each element of a nested value. */
export function caster(from: DataType, to: DataType, zone: string, orNull = false): Caster {
  const convert = nested(from, to, (a, b) => caster(a, b, zone, orNull)) ?? scalar(from, to, zone);
  return (value) => {
    try {
      return value === null ? null : convert(value);
    } catch (error) {
      if (orNull && error instanceof SqlError) return null;
      throw error;
    }
  };
}

function nested(from: DataType, to: DataType, inner: (from: DataType, to: DataType) => Caster): Caster | undefined {
  const tuple = (parts: Caster[]) => (value: Value) => parts.map((part, i) => part((value as Value[])[i]));
  const list = (element: Caster) => (value: Value) => (value as Value[]).map(element);
  if (from.kind === 'array' && to.kind === 'array') return list(inner(from.element, to.element));
  if (from.kind === 'map' && to.kind === 'map')
    return list(tuple([inner(from.key, to.key), inner(from.value, to.value)]));
  if (from.kind !== 'struct' || to.kind !== 'struct') return undefined;
  return tuple(from.fields.map((field, i) => inner(field.type, to.fields[i].type)));
}

function scalar(from: DataType, to: DataType, zone: string): Caster {
  const fail = (code: string, value: Value, why: string): never => {
    const shown = from.kind === 'string' ? `'${value}'` : valueText(value, from, zone);
    throw new SqlError(code, `The ${typeSql(from)} ${shown} ${why} ${typeSql(to)}. Use try_cast to get NULL instead.`);
  };
  const invalid = (value: Value) => fail('CAST_INVALID_INPUT', value, 'is not a valid');
  const overflow = (value: Value) => fail('CAST_OVERFLOW', value, 'does not fit in');

  if (to.kind === 'string') return (value) => valueText(value, from, zone);
  if (from.kind === 'string') return (value) => parseValue(value as string, to, zone) ?? invalid(value);
  if (to.kind === 'boolean') return (value) => Number(value) !== 0;
  if (isFloating(to) && isFloating(from))
    return (value) => (to.kind === 'float' ? Math.fround(value as number) : value);
  if (!isNumeric(from) && !isNumeric(to) && from.kind !== 'boolean') return temporal(from, to, Zone.of(zone));

  return (value) => {
    if (typeof value === 'number' && !Number.isFinite(value))
      return to.kind === 'decimal' ? null : isIntegral(to) ? overflow(value) : invalid(value);
    const whole = isIntegral(to) && typeof value === 'number' && isFloating(from);
    const exact = whole ? { unscaled: BigInt(Math.trunc(value)), scale: 0 } : amountOf(value, from);
    if (to.kind === 'decimal') return toDecimal(exact, to);
    if (isFloating(to)) return to.kind === 'float' ? Math.fround(numberOf(exact)) : numberOf(exact);
    if ('from' in to) {
      const unit = UNIT_SIZES[to.to];
      const rounded = rescale({ ...exact, unscaled: exact.unscaled * unit }, 0);
      const amount = to.to === 'second' ? rounded : rounded - (rounded % unit);
      return fitsIntegral(amount, { kind: to.kind === 'year-month' ? 'int' : 'bigint' })
        ? intervalValue(amount, to)
        : overflow(value);
    }
    if (to.kind === 'timestamp') {
      const micros = rescale(exact, 6, 'down');
      return fitsIntegral(micros, { kind: 'bigint' }) ? micros : overflow(value);
    }
    // Java saturates here, and Spark lets the one double at the edge through.
    if (whole && to.kind === 'bigint' && value === 2 ** 63) return 2n ** 63n - 1n;
    const integer = rescale(exact, 0, from.kind === 'timestamp' ? 'floor' : 'down');
    return fitsIntegral(integer, to) ? (to.kind === 'bigint' ? integer : Number(integer)) : overflow(value);
  };
}

/** A time counts in seconds, and an interval in its smallest unit. */
function amountOf(value: Value, type: DataType): Exact {
  if (typeof value === 'boolean') return { unscaled: BigInt(value), scale: 0 };
  const amount = value as number | bigint;
  if (isNumeric(type)) return exactOf(amount, type);
  if ('from' in type && type.to !== 'second') return { unscaled: BigInt(amount) / UNIT_SIZES[type.to], scale: 0 };
  return { unscaled: BigInt(amount), scale: 6 };
}

function temporal(from: DataType, to: DataType, zone: Zone): Caster {
  if ('from' in to) {
    const unit = to.to === 'second' ? 1n : UNIT_SIZES[to.to];
    return (value) => intervalValue((BigInt(value as bigint) / unit) * unit, to);
  }
  if (from.kind === to.kind && to.kind !== 'time') return (value) => value;
  return (value) => {
    const micros = from.kind === 'date' ? BigInt(value as number) * MICROS_PER_DAY : (value as bigint);
    const local = from.kind === 'timestamp' ? zone.toLocal(micros) : micros;
    if (to.kind === 'time') return timeOfDay(local) - (timeOfDay(local) % 10n ** BigInt(6 - to.precision));
    return to.kind === 'date' ? dayOf(local) : to.kind === 'timestamp' ? zone.toInstant(local) : local;
  };
}
