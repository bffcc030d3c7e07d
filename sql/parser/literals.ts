import { located, SqlError } from '../errors.ts';
import { IntervalSum, intervalUnit, parseIntervalFields, parseIntervalUnits } from '../runtime/intervals.ts';
import { fitsIntegral, parseDecimal } from '../runtime/numbers.ts';
import {
  BIGINT,
  BINARY,
  DATE,
  type DataType,
  DOUBLE,
  decimal,
  FLOAT,
  INT,
  MAX_PRECISION,
  SMALLINT,
  TIME,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  TINYINT,
  typeSql,
} from '../types/data-type.ts';
import type { Cursor } from './cursor.ts';
import type { Syntax } from './syntax.ts';
import { intervalType } from './types.ts';

const SUFFIXES: Record<string, DataType> = { Y: TINYINT, S: SMALLINT, L: BIGINT, F: FLOAT, D: DOUBLE };
const TYPED: Record<string, DataType> = { DATE, TIME, TIMESTAMP, TIMESTAMP_LTZ: TIMESTAMP, TIMESTAMP_NTZ };

/** `text` may have a sign and a suffix. */
export function numberLiteral(text: string): Syntax {
  const [, digits, suffix] = /^(.*?)(BD|[LSYDF])?$/.exec(text.toUpperCase()) as string[];
  const outOfRange = (name: string) =>
    new SqlError('INVALID_NUMERIC_LITERAL_RANGE', `${text} is outside the range of ${name}.`);
  const type: DataType | undefined = SUFFIXES[suffix] ?? (!suffix && digits.includes('E') ? DOUBLE : undefined);
  if (type === DOUBLE || type === FLOAT) {
    const value = type === FLOAT ? Math.fround(Number(digits)) : Number(digits);
    if (!Number.isFinite(value)) throw outOfRange(typeSql(type));
    return { kind: 'literal', type, value };
  }
  if (suffix !== 'BD' && /^-?\d+$/.test(digits)) {
    const value = BigInt(digits);
    const fitting = (type ? [type] : [INT, BIGINT]).find((each) => fitsIntegral(value, each));
    if (fitting) return { kind: 'literal', type: fitting, value: fitting === BIGINT ? value : Number(value) };
  }
  const exact = parseDecimal(digits);
  if (type || !exact || exact.scale < -MAX_PRECISION) throw outOfRange(type ? typeSql(type) : 'DECIMAL');
  const scale = Math.max(exact.scale, 0);
  const value = exact.unscaled * 10n ** BigInt(scale - exact.scale);
  const precision = Math.max(String(value).replace('-', '').length, scale);
  if (precision > MAX_PRECISION) throw outOfRange('DECIMAL');
  return { kind: 'literal', type: decimal(precision, scale), value };
}

/** A keyword with its value, such as `DATE '2020-01-01'`, if one comes next. */
export function keywordLiteral(cursor: Cursor): Syntax | undefined {
  const { place } = cursor;
  const { key } = cursor.peek();
  const following = cursor.peek(1);
  if (key === 'INTERVAL') {
    const amount = following.key === '-' || following.key === '+' ? cursor.peek(2) : following;
    const isInterval = amount.kind === 'string' || amount.kind === 'number';
    return isInterval ? located(place, () => interval(cursor)) : undefined;
  }
  if (following.kind !== 'string' || !(key === 'X' || Object.hasOwn(TYPED, key))) return undefined;
  cursor.next();
  const text = cursor.string();
  if (key !== 'X') return { kind: 'typed', type: TYPED[key], text, place };
  if (!/^[\da-f]*$/i.test(text)) throw new SqlError('INVALID_TYPED_LITERAL', `'${text}' is not hexadecimal.`, place);
  return { kind: 'literal', type: BINARY, value: Buffer.from(text.length % 2 ? `0${text}` : text, 'hex') };
}

function interval(cursor: Cursor): Syntax {
  cursor.expect('INTERVAL');
  const invalid = (text: string, what: string): never => {
    throw new SqlError('INVALID_INTERVAL_FORMAT', `'${text}' is not ${what}.`);
  };
  const isAmount = (ahead: number) => ['string', 'number'].includes(cursor.peek(ahead).kind);
  const startsPair = () => {
    const signs = Number(cursor.is('-') || cursor.is('+'));
    return isAmount(signs) && intervalUnit(cursor.peek(signs + 1).key) !== undefined;
  };
  let sum = new IntervalSum();
  if (!startsPair()) {
    const text = cursor.string();
    sum = parseIntervalUnits(text) ?? invalid(text, "an interval such as '2 days 3 hours'");
  }
  while (startsPair()) {
    const negative = cursor.acceptAny('-', '+') === '-';
    const amount = cursor.next().text.trim();
    const unit = intervalUnit(cursor.next().key) as string;
    if (sum.units.length === 0 && cursor.accept('TO')) {
      const to = cursor.next().key.toLowerCase();
      const type = (to !== unit && intervalType(unit, to)) || invalid(`${unit} to ${to}`, 'a kind of interval');
      const value = parseIntervalFields(amount, type) ?? invalid(amount, `an ${typeSql(type)}`);
      return { kind: 'literal', type, value: negative ? -value : value };
    }
    if (!sum.add(amount, unit, negative)) invalid(amount, `a number of ${unit}s`);
  }
  const order = ['year', 'month', 'day', 'hour', 'minute', 'second'].filter((unit) => sum.units.includes(unit));
  const type = intervalType(order[0], order[order.length - 1]);
  if (!type) throw new SqlError('INVALID_INTERVAL_FORMAT', 'Years and months cannot be mixed with days and times.');
  return { kind: 'literal', type, value: sum.as(type) };
}
