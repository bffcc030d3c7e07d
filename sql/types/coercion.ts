/** Spark's rules, in ANSI mode, for which types meet in which, and which casts are allowed. */
import {
  arrayOf,
  BIGINT,
  containsType,
  type DataType,
  type DecimalType,
  DOUBLE,
  decimal,
  isDatetime,
  isFloating,
  isIntegral,
  isNested,
  isNumeric,
  MAX_PRECISION,
  mapOf,
  sameType,
  structOf,
} from './data-type.ts';

const NUMBERS = ['tinyint', 'smallint', 'int', 'bigint', 'float', 'double'];
const DATETIMES = ['date', 'timestamp_ntz', 'timestamp'];
const UNITS = ['year', 'month', 'day', 'hour', 'minute', 'second'];
const DIGITS: Record<string, DecimalType> = {
  tinyint: decimal(3, 0),
  smallint: decimal(5, 0),
  int: decimal(10, 0),
  bigint: decimal(20, 0),
  float: decimal(14, 7),
  double: decimal(30, 15),
};

/** The decimal type that Spark holds a number of this type in. */
export const asDecimal = (type: DataType): DecimalType => (type.kind === 'decimal' ? type : DIGITS[type.kind]);

export const isAnsiInterval = ({ kind }: DataType): boolean => kind === 'year-month' || kind === 'day-time';

/** Whether values can be compared and sorted. */
export const isOrderable = (type: DataType): boolean =>
  !containsType(type, ({ kind }) => kind === 'map' || kind === 'interval');

/** The type that both can be cast to without being asked. With `strings`, a string gives way to another type. */
export function widerType(a: DataType, b: DataType, strings = true): DataType | undefined {
  if (sameType(a, b) || b.kind === 'void') return a;
  if (a.kind === 'void') return b;
  const later = (order: string[]) => (order.indexOf(a.kind) > order.indexOf(b.kind) ? a : b);
  if (isNumeric(a) && isNumeric(b)) {
    if (isFloating(a) || isFloating(b)) return DOUBLE;
    if (isIntegral(a) && isIntegral(b)) return later(NUMBERS);
    const [x, y] = [asDecimal(a), asDecimal(b)];
    const whole = Math.max(x.precision - x.scale, y.precision - y.scale);
    const scale = Math.min(Math.max(x.scale, y.scale), MAX_PRECISION - whole);
    return decimal(whole + scale, scale);
  }
  if (isDatetime(a) && isDatetime(b)) return later(DATETIMES);
  if (a.kind === 'time' && b.kind === 'time') return a.precision > b.precision ? a : b;
  if ('from' in a && 'from' in b && a.kind === b.kind) {
    const units = UNITS.filter((unit) => [a.from, a.to, b.from, b.to].some((each) => each === unit));
    return { kind: a.kind, from: units[0], to: units[units.length - 1] } as DataType;
  }
  if (a.kind === 'string' || b.kind === 'string') {
    const other = a.kind === 'string' ? b : a;
    if (!strings || isNested(other) || isAnsiInterval(other) || other.kind === 'interval') return undefined;
    return isIntegral(other) ? BIGINT : isNumeric(other) ? DOUBLE : other;
  }
  return widerNested(a, b, (x, y) => widerType(x, y, strings));
}

function widerNested(a: DataType, b: DataType, wider: (a: DataType, b: DataType) => DataType | undefined) {
  if (a.kind === 'array' && b.kind === 'array') {
    const element = wider(a.element, b.element);
    return element && arrayOf(element);
  }
  if (a.kind === 'map' && b.kind === 'map') {
    const [key, value] = [wider(a.key, b.key), wider(a.value, b.value)];
    return key && value && mapOf(key, value);
  }
  if (a.kind !== 'struct' || b.kind !== 'struct' || a.fields.length !== b.fields.length) return undefined;
  const types = a.fields.map((field, i) => wider(field.type, b.fields[i].type));
  if (
    types.includes(undefined) ||
    a.fields.some(({ name }, i) => name.toLowerCase() !== b.fields[i].name.toLowerCase())
  )
    return undefined;
  return structOf(a.fields.map(({ name }, i) => ({ name, type: types[i] as DataType })));
}

/** `type` with the field names of `like`. Comparisons and set operators go by position. */
export function namedLike(type: DataType, like: DataType): DataType {
  if (type.kind === 'array' && like.kind === 'array') return arrayOf(namedLike(type.element, like.element));
  if (type.kind !== 'struct' || like.kind !== 'struct' || type.fields.length !== like.fields.length) return type;
  return structOf(
    like.fields.map(({ name, type: inner }, i) => ({ name, type: namedLike(type.fields[i].type, inner) })),
  );
}

export function widestType(types: DataType[], strings = true): DataType | undefined {
  let widest: DataType | undefined = { kind: 'void' };
  for (const type of types) widest &&= widerType(widest, type, strings);
  return widest;
}

/** `cast` is what CAST allows, and `store` what an INSERT or a function's argument does. */
export function canCast(from: DataType, to: DataType, rule: 'cast' | 'store' = 'cast'): boolean {
  if (from.kind === 'void' || sameType(from, to)) return true;
  if (from.kind === 'array' && to.kind === 'array') return canCast(from.element, to.element, rule);
  if (from.kind === 'map' && to.kind === 'map')
    return canCast(from.key, to.key, rule) && canCast(from.value, to.value, rule);
  if (from.kind === 'struct' && to.kind === 'struct')
    return (
      from.fields.length === to.fields.length &&
      from.fields.every(({ type }, i) => canCast(type, to.fields[i].type, rule))
    );
  if (to.kind === 'string') return rule === 'cast' || !isNested(from);
  if (from.kind === to.kind || (isNumeric(from) && isNumeric(to)) || (isDatetime(from) && isDatetime(to))) return true;
  if (rule === 'store' || isNested(from) || isNested(to) || to.kind === 'void') return false;
  if (from.kind === 'string') return true;
  if (isNumeric(from) === isNumeric(to)) return false;
  const [number, other] = isNumeric(from) ? [from, to] : [to, from];
  if (other.kind === 'boolean' || other.kind === 'timestamp') return true;
  return !isFloating(number) && (isAnsiInterval(other) || from.kind === 'time');
}
