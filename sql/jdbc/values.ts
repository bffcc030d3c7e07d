/** SQL values to and from what the drivers carry. */
import { SqlError } from '../errors.ts';
import { civilOf, dayOf, daysOf, isValidDate, MICROS_PER_DAY, timeOfDay, Zone } from '../runtime/calendar.ts';
import { caster } from '../runtime/cast-value.ts';
import { decimalText, magnitude, parseDecimal, powerOfTen, rescale } from '../runtime/numbers.ts';
import { bufferOf, timeText } from '../runtime/text-of-value.ts';
import { type DataType, STRING, sameType, typeSql } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import type { Dialect, Raw, RemoteColumn } from './dialect.ts';

type Decode = (raw: Exclude<Raw, null>) => Value | undefined;

/** Reads a column as `wanted`, which differs from its own type under the option customSchema. */
export function decoderOf(column: RemoteColumn, wanted: DataType, zone: string): (raw: Raw) => Value {
  const own = column.type;
  // Straight from the text, a decimal keeps digits that the default type has no room for.
  const direct = own.kind === 'decimal' || sameType(own, wanted);
  const decode = decoder(direct ? wanted : own, column, Zone.of(zone));
  const cast = direct ? undefined : caster(own, wanted, zone);
  const parse = own.kind === 'decimal' && wanted.kind !== 'decimal' ? caster(STRING, wanted, zone) : undefined;
  return (raw) => {
    if (raw === null) return null;
    const value = parse
      ? parse(wanted.kind === 'string' ? String(raw) : String(raw).replace(/\.0+$/, ''))
      : decode(raw);
    if (value !== undefined) return cast ? cast(value) : value;
    const advice = /^0000-|-00\b/.test(String(raw))
      ? 'Add zeroDateTimeBehavior=convertToNull to the URL to read it as NULL.'
      : 'Give the column another type with the option customSchema, or cast it in a query.';
    throw new SqlError(
      'JDBC_VALUE_NOT_READABLE',
      `The column ${column.name} holds ${raw}, which is no ${typeSql(wanted)}. ${advice}`,
    );
  };
}

function decoder(type: DataType, column: RemoteColumn, zone: Zone): Decode {
  switch (type.kind) {
    case 'boolean':
      return (raw) => (typeof raw === 'object' ? raw[0] !== 0 : raw !== 0 && raw !== 'f' && raw !== '0');
    case 'tinyint':
    case 'smallint':
    case 'int':
      return Number;
    case 'double':
      return column.form === 'money'
        ? (raw) =>
            Number(
              String(raw)
                .replace('(', '-')
                .replace(/[^\d.-]/g, ''),
            )
        : Number;
    case 'float':
      return (raw) => Math.fround(Number(raw));
    case 'bigint':
      return (raw) => BigInt(raw as string);
    case 'decimal': {
      const limit = powerOfTen(type.precision);
      return (raw) => {
        const exact = parseDecimal(String(raw));
        const value = exact && rescale(exact, type.scale);
        return value !== undefined && magnitude(value) < limit ? value : undefined;
      };
    }
    case 'binary':
      if (column.form === 'bits') return (raw) => Buffer.from(String(raw));
      return (raw) => (typeof raw === 'object' ? raw : Buffer.from(String(raw).slice(2), 'hex'));
    case 'date':
    case 'timestamp':
    case 'timestamp_ntz':
      return timeDecoder(type.kind, column, zone);
    case 'array': {
      let leaf: DataType = type;
      while (leaf.kind === 'array') leaf = leaf.element;
      const element = decoder(leaf, column, zone);
      return (raw) => decodeArray(parseArray(String(raw)), type, element);
    }
    default:
      return String;
  }
}

const DATE_TIME =
  /^(\d+)-(\d\d)-(\d\d)(?: (-?)(\d+):(\d\d):(\d\d)(\.\d+)?(?:([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?)?)?( BC)?$/;
/** As Spark reads PostgreSQL's. */
const INFINITIES = new Map([
  ['infinity', '9999-12-31 23:59:59.999+00'],
  ['-infinity', '0001-01-01 00:00:00+00'],
]);

function timeDecoder(kind: string, { form, hidesNulls }: RemoteColumn, zone: Zone): Decode {
  const secondsOf = (hours = '0', minutes = '0', seconds = '0') => +hours * 3600 + +minutes * 60 + +seconds;
  return (raw) => {
    if (form === 'year') return daysOf(Number(raw) || 2000, 1, 1);
    const text = form === 'time-of-day' ? `1970-01-01 ${raw}` : String(raw);
    const match = DATE_TIME.exec(text) ?? DATE_TIME.exec(INFINITIES.get(text) ?? '');
    if (!match) return undefined;
    const year = match[13] ? 1 - +match[1] : +match[1];
    if (!isValidDate(year, +match[2], +match[3])) return hidesNulls ? null : undefined;
    const days = daysOf(year, +match[2], +match[3]);
    if (kind === 'date') return days;
    const clock = Math.round((secondsOf(match[5], match[6], match[7]) + Number(match[8] ?? 0)) * 1e6);
    const local = BigInt(days) * MICROS_PER_DAY + BigInt(match[4] ? -clock : clock);
    if (kind === 'timestamp_ntz') return local;
    if (!match[9]) return zone.toInstant(local);
    return local - BigInt((match[9] === '-' ? -1e6 : 1e6) * secondsOf(match[10], match[11], match[12]));
  };
}

type TextArray = (string | null | TextArray)[];

function parseArray(text: string): TextArray {
  const open: TextArray[] = [[]];
  for (const [token, quoted] of text.slice(text.indexOf('{')).matchAll(/"((?:[^"\\]|\\.)*)"|[{}]|[^{},"]+/gs)) {
    const inner = open[open.length - 1];
    if (token === '}') open.pop();
    else if (token === '{') open.push((inner[inner.length] = []));
    else inner.push(quoted?.replace(/\\(.)/gs, '$1') ?? (token === 'NULL' ? null : token));
  }
  return open[0][0] as TextArray;
}

/** A column's declared dimensions do not bind its values. */
function decodeArray(item: TextArray[number], type: DataType, element: Decode): Value | undefined {
  if (item === null) return null;
  if (typeof item === 'string') return type.kind === 'array' ? undefined : element(item);
  const items = type.kind === 'array' ? item.map((each) => decodeArray(each, type.element, element)) : [undefined];
  return items.every((each) => each !== undefined) ? items : undefined;
}

function dateOf(days: number, clock = ''): string {
  const { year, month, day } = civilOf(days);
  const pad = (value: number, digits: number) => String(value).padStart(digits, '0');
  return `${pad(year > 0 ? year : 1 - year, 4)}-${pad(month, 2)}-${pad(day, 2)}${clock}${year > 0 ? '' : ' BC'}`;
}

const localOf = (local: bigint, offset = '') => dateOf(dayOf(local), ` ${timeText(timeOfDay(local))}${offset}`);

/** For a value that is not NULL. */
export function encoderOf(type: DataType, dialect: Dialect, zone: string): (value: Value) => Raw {
  switch (type.kind) {
    case 'boolean':
      return Number;
    case 'float':
    case 'double':
      if (dialect.hasSpecialFloats) return (value) => (Object.is(value, -0) ? '-0' : String(value));
      return (value) => {
        if (Number.isFinite(value)) return value as number;
        throw new SqlError(
          'JDBC_VALUE_NOT_WRITABLE',
          `MySQL cannot store ${value}. Replace it first, with nanvl for instance.`,
        );
      };
    case 'bigint':
      return String;
    case 'decimal':
      return (value) => decimalText(value as bigint, type.scale);
    case 'binary':
      return (value) => bufferOf(value as Uint8Array);
    case 'date':
      return (value) => dateOf(value as number);
    case 'time':
      return (value) => timeText(value as bigint);
    case 'timestamp_ntz':
      return (value) => localOf(value as bigint);
    case 'timestamp': {
      const rules = Zone.of(zone);
      return (value) =>
        dialect.hasOffsets ? localOf(value as bigint, '+00') : localOf(rules.toLocal(value as bigint));
    }
    case 'array': {
      const element = encoderOf(type.element, dialect, zone);
      const quoted = (raw: Raw) =>
        `"${(Buffer.isBuffer(raw) ? `\\x${raw.toString('hex')}` : String(raw)).replace(/["\\]/g, '\\$&')}"`;
      const itemOf = (item: Value) =>
        item === null ? 'NULL' : type.element.kind === 'array' ? element(item) : quoted(element(item));
      return (value) => `{${(value as Value[]).map(itemOf).join(',')}}`;
    }
    default:
      return (value) => value as string | number;
  }
}
