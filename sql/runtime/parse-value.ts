/** Strings to values, as Spark's casts read them. Each parser gives undefined for text that it does not take. */
import { type DataType, isIntegral } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import { dayOf, daysOf, isValidDate, MICROS_PER_DAY, Zone } from './calendar.ts';
import { parseInterval } from './intervals.ts';
import { fitsIntegral, parseDecimal, toDecimal } from './numbers.ts';

const DATE = /^([+-]?\d{4,7})(?:-(\d\d?)(?:-(\d\d?)(?:[ T].*)?)?)?$/s;
const TIMESTAMP = /^([+-]?\d{4,6})(?:-(\d\d?)(?:-(\d\d?)(?:[ T](\d.*))?)?)?$/s;
const TIME = /^(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d*))?\s*([^\d\s].*)?)?)?$/s;
/** The usual case, which needs no check of its range. */
const SHORT_INTEGER = /^-?\d{1,9}$/;
const SPECIAL_DOUBLES: Record<string, number> = { inf: Infinity, infinity: Infinity, nan: Number.NaN };

/** Without the spaces and control characters around it. */
function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && text.charCodeAt(start) <= 32) start++;
  while (end > start && text.charCodeAt(end - 1) <= 32) end--;
  return text.slice(start, end);
}

function daysIn([, year, month = '1', day = '1']: string[]): number | undefined {
  const days = daysOf(+year, +month, +day);
  return isValidDate(+year, +month, +day) && Math.abs(days) < 2 ** 31 ? days : undefined;
}

export function parseDate(text: string): number | undefined {
  const match = DATE.exec(trimmed(text));
  return match ? daysIn(match) : undefined;
}

function parseClock(text: string): { micros: bigint; zone?: string } | undefined {
  const match = TIME.exec(text);
  if (!match) return undefined;
  const [, hour, minute = '0', second = '0', fraction = '', zone] = match;
  if (+hour > 23 || +minute > 59 || +second > 59) return undefined;
  const micros = (+hour * 3600 + +minute * 60 + +second) * 1e6 + Number(fraction.padEnd(6, '0').slice(0, 6));
  return { micros: BigInt(micros), zone };
}

/** The time on the wall clock, with the zone if the text names one. With `today`, a time alone is on that day. */
export function parseLocal(text: string, today?: (zone?: Zone) => number): { local: bigint; zone?: Zone } | undefined {
  const plain = trimmed(text);
  const match = TIMESTAMP.exec(plain);
  if (!match && !(today && /^T|^\d\d?:/.test(plain))) return undefined;
  const clock = parseClock(match ? (match[4] ?? '0') : plain.replace(/^T/, ''));
  const zone = clock?.zone === undefined ? undefined : Zone.find(clock.zone);
  const days = match ? daysIn(match) : today?.(zone);
  if (!clock || days === undefined || (clock.zone !== undefined && !zone)) return undefined;
  const local = BigInt(days) * MICROS_PER_DAY + clock.micros;
  return BigInt.asIntN(64, local) === local ? { local, zone } : undefined;
}

export function parseTimestamp(text: string, sessionZone: string): bigint | undefined {
  const session = Zone.of(sessionZone);
  const found = parseLocal(text, (zone = session) => dayOf(zone.toLocal(BigInt(Date.now()) * 1000n)));
  return found && (found.zone ?? session).toInstant(found.local);
}

export function parseTime(text: string): bigint | undefined {
  const [, clock, half] = /^T?(.*?)\s*([AP]M)?$/is.exec(trimmed(text)) as string[];
  const found = clock.includes(':') ? parseClock(clock) : undefined;
  if (!found || found.zone) return undefined;
  const noon = MICROS_PER_DAY / 2n;
  if (!half) return found.micros;
  const hour = Number.parseInt(clock, 10);
  return hour < 1 || hour > 12 ? undefined : (found.micros % noon) + (/p/i.test(half) ? noon : 0n);
}

export function parseDouble(text: string): number | undefined {
  const plain = trimmed(text);
  if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?[df]?$/i.test(plain)) return Number.parseFloat(plain);
  const word = plain.toLowerCase().replace(/^[+-]/, '');
  return Object.hasOwn(SPECIAL_DOUBLES, word) ? SPECIAL_DOUBLES[word] * (plain[0] === '-' ? -1 : 1) : undefined;
}

/** Throws for a decimal that has too many digits. */
export function parseValue(text: string, type: DataType, zone: string): Value | undefined {
  if (isIntegral(type)) {
    if (SHORT_INTEGER.test(text) && (type.kind === 'int' || type.kind === 'bigint'))
      return type.kind === 'int' ? Number(text) + 0 : BigInt(Number(text));
    const digits = trimmed(text);
    if (!/^[+-]?\d+$/.test(digits) || !fitsIntegral(BigInt(digits), type)) return undefined;
    return type.kind === 'bigint' ? BigInt(digits) : Number(digits) + 0;
  }
  switch (type.kind) {
    case 'string':
      return text;
    case 'binary':
      return Buffer.from(text);
    case 'boolean':
      return (
        /^(t|true|y|yes|1)$/i.test(trimmed(text)) || (/^(f|false|n|no|0)$/i.test(trimmed(text)) ? false : undefined)
      );
    case 'double':
    case 'float': {
      const value = parseDouble(text);
      return value !== undefined && type.kind === 'float' ? Math.fround(value) : value;
    }
    case 'decimal': {
      const exact = parseDecimal(trimmed(text));
      return exact && toDecimal(exact, type);
    }
    case 'date':
      return parseDate(text);
    case 'time': {
      const micros = parseTime(text);
      return micros && micros - (micros % 10n ** BigInt(6 - type.precision));
    }
    case 'timestamp':
      return parseTimestamp(text, zone);
    case 'timestamp_ntz':
      return parseLocal(text)?.local;
    case 'interval':
    case 'year-month':
    case 'day-time':
      return parseInterval(text, type);
    default:
      return undefined;
  }
}
