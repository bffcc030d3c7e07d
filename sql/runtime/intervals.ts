/** Intervals to and from text. */
import { SqlError } from '../errors.ts';
import { type DataType, typeSql } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import { decimalText, magnitude, parseDecimal, rescale } from './numbers.ts';

/** Months in the units of a year-month interval, and microseconds in the others. */
export const UNIT_SIZES: Record<string, bigint> = {
  year: 12n,
  month: 1n,
  week: 604_800_000_000n,
  day: 86_400_000_000n,
  hour: 3_600_000_000n,
  minute: 60_000_000n,
  second: 1_000_000n,
  millisecond: 1000n,
  microsecond: 1n,
};

const FIELDS = ['year', 'month', 'day', 'hour', 'minute', 'second'];
const SEPARATORS: Record<string, string> = { month: '-', hour: ' ', minute: ':', second: ':' };
const FIELD_OF: Record<string, string> = { week: 'day', millisecond: 'second', microsecond: 'second' };

type AnsiInterval = Extract<DataType, { from: string }>;

const fieldsOf = ({ from, to }: AnsiInterval) => FIELDS.slice(FIELDS.indexOf(from), FIELDS.indexOf(to) + 1);

/** The unit that a word names, in the singular or the plural. */
export function intervalUnit(word: string): string | undefined {
  const unit = word.toLowerCase().replace(/s$/, '');
  return Object.hasOwn(UNIT_SIZES, unit) ? unit : undefined;
}

/** Months or microseconds, as a value of `type`. Throws if they do not fit. */
export function intervalValue(amount: bigint, type: DataType): number | bigint {
  const monthly = type.kind === 'year-month';
  if (BigInt.asIntN(monthly ? 32 : 64, amount) === amount) return monthly ? Number(amount) : amount;
  throw new SqlError('INTERVAL_ARITHMETIC_OVERFLOW', `The value does not fit in ${typeSql(type)}.`);
}

/** Adds up amounts such as `2 days` and `-1.5 seconds`. */
export class IntervalSum {
  /** The fields that were named. A week counts as days, and a millisecond as seconds. */
  readonly units: string[] = [];
  private months = 0n;
  private days = 0n;
  private micros = 0n;

  /** False if `text` is no amount of this unit. */
  add(text: string, unit: string, negative: boolean): boolean {
    const exact = /^[+-]?\s*[\d.]+$/.test(text) ? parseDecimal(text.replace(/\s/g, '')) : undefined;
    if (!exact || (unit === 'second' ? exact.scale > 9 : text.includes('.'))) return false;
    const amount =
      rescale({ ...exact, unscaled: exact.unscaled * UNIT_SIZES[unit] }, 0, 'down') * (negative ? -1n : 1n);
    const field = FIELD_OF[unit] ?? unit;
    if (field === 'year' || field === 'month') this.months += amount;
    else if (field === 'day') this.days += amount / UNIT_SIZES.day;
    else this.micros += amount;
    this.units.push(field);
    return true;
  }

  as(type: DataType): Value {
    if (type.kind === 'interval') return [Number(this.months), Number(this.days), this.micros];
    return intervalValue(type.kind === 'year-month' ? this.months : this.days * UNIT_SIZES.day + this.micros, type);
  }
}

/** `1 year 2 months`, with or without the word INTERVAL. */
export function parseIntervalUnits(text: string): IntervalSum | undefined {
  const sum = new IntervalSum();
  const rest = text.replace(/^\s*interval\s/i, '').replace(/([+-]?\s*[\d.]+)\s+([a-z]+)/gi, (pair, amount, word) => {
    const unit = intervalUnit(word);
    return unit && sum.add(amount.trim(), unit, false) ? '' : pair;
  });
  return rest.trim() === '' && sum.units.length > 0 ? sum : undefined;
}

/** The fields of `type` with their separators, such as `1-2` or `-1 02:03:04.5`. */
export function parseIntervalFields(text: string, type: DataType): number | bigint | undefined {
  if (!('from' in type)) return undefined;
  const fields = fieldsOf(type);
  const pattern = fields.map((field, i) => (i === 0 ? '(\\d+)' : `${SEPARATORS[field]}(\\d{1,2})`)).join('');
  const match = new RegExp(`^([+-])?${pattern}${type.to === 'second' ? '(?:\\.(\\d{1,9}))?' : ''}$`).exec(text.trim());
  if (!match) return undefined;
  let total = BigInt((match[fields.length + 2] ?? '').padEnd(6, '0').slice(0, 6));
  for (const [i, field] of fields.entries()) {
    const amount = BigInt(match[i + 2]) * UNIT_SIZES[field];
    if (i > 0 && amount >= UNIT_SIZES[fields[i - 1]]) return undefined;
    total += amount;
  }
  return intervalValue(match[1] === '-' ? -total : total, type);
}

/** What a cast from a string takes: the fields alone, or a whole literal such as `INTERVAL '1-2' YEAR TO MONTH`. */
export function parseInterval(text: string, type: DataType): Value | undefined {
  if (!('from' in type)) return parseIntervalUnits(text)?.as(type);
  const literal = /^\s*interval\s+([+-])?\s*'(.*)'\s+(\w+)(?:\s+to\s+(\w+))?\s*$/i.exec(text.toLowerCase());
  if (!literal) return parseIntervalFields(text, type);
  const [, sign, fields, from, to = from] = literal;
  const value = from === type.from && to === type.to ? parseIntervalFields(fields, type) : undefined;
  return value !== undefined && sign === '-' ? -value : value;
}

const trimmedSeconds = (micros: bigint) => decimalText(micros, 6).replace(/\.?0+$/, '');

/** As a cast to a string writes it. */
export function intervalText(value: Value, type: DataType): string {
  if (!('from' in type)) return calendarIntervalText(value as [number, number, bigint]);
  const amount = BigInt(value as number | bigint);
  let left = magnitude(amount);
  const parts = fieldsOf(type).map((field, i) => {
    const whole = left / UNIT_SIZES[field];
    const digits = type.kind === 'year-month' || field === 'day' ? String(whole) : String(whole).padStart(2, '0');
    left %= UNIT_SIZES[field];
    return (
      (i > 0 ? SEPARATORS[field] : '') + digits + (field === 'second' && left ? trimmedSeconds(left).slice(1) : '')
    );
  });
  return `INTERVAL '${amount < 0n ? '-' : ''}${parts.join('')}'${typeSql(type).slice('INTERVAL'.length)}`;
}

function calendarIntervalText([months, days, micros]: [number, number, bigint]): string {
  const { hour, minute } = UNIT_SIZES;
  const parts: [string | number | bigint, string][] = [
    [Math.trunc(months / 12), 'years'],
    [months % 12, 'months'],
    [days, 'days'],
    [micros / hour, 'hours'],
    [(micros % hour) / minute, 'minutes'],
    [micros % minute ? trimmedSeconds(micros % minute) : 0, 'seconds'],
  ];
  return parts.flatMap(([amount, unit]) => (amount ? `${amount} ${unit}` : [])).join(' ') || '0 seconds';
}
