import { SqlError } from '../errors.ts';
import { literal } from '../plan/expressions.ts';
import type { Expression } from '../plan/plan.ts';
import { Zone } from '../runtime/calendar.ts';
import { caster } from '../runtime/cast-value.ts';
import { duckType } from '../runtime/duck-sql.ts';
import { asDecimal, canCast } from '../types/coercion.ts';
import { type DataType, isDatetime, isFloating, isIntegral, isNumeric, sameType, typeSql } from '../types/data-type.ts';
import { folded, makeCall } from './binding.ts';
import { type Signature, scalar } from './table.ts';

/** Whether DuckDB's own cast gives what Spark's does. A failure is then an error in both. */
function isAlike(from: DataType, to: DataType, zone: string): boolean {
  if (from.kind === 'array' && to.kind === 'array') return isAlike(from.element, to.element, zone);
  if (from.kind === 'map' && to.kind === 'map')
    return isAlike(from.key, to.key, zone) && isAlike(from.value, to.value, zone);
  if (from.kind === 'struct' && to.kind === 'struct')
    return from.fields.every(({ type }, i) => isAlike(type, to.fields[i].type, zone));
  if (sameType(from, to)) return true;
  if (from.kind === 'boolean' && to.kind === 'decimal') return to.precision > to.scale;
  if (from.kind === 'boolean' || isIntegral(from))
    return isNumeric(to) || to.kind === 'string' || to.kind === 'boolean';
  if (from.kind === 'float') return to.kind === 'double';
  // Up to 15 digits are exact in a double, so that one division rounds rightly.
  if (from.kind === 'decimal') return to.kind === 'decimal' || (to.kind === 'double' && from.precision <= 15);
  return isDatetime(from) && isDatetime(to) && (![from.kind, to.kind].includes('timestamp') || Zone.of(zone).isUtc);
}

/** Whether every value of one numeric type is a value of the other. */
export function isWidening(from: DataType, to: DataType): boolean {
  if (!isNumeric(from) || !isNumeric(to) || isFloating(from) || isFloating(to)) return sameType(from, to);
  const [a, b] = [asDecimal(from), asDecimal(to)];
  return (
    (to.kind === 'decimal' || isIntegral(from)) && b.scale >= a.scale && b.precision - b.scale >= a.precision - a.scale
  );
}

/** Whether a try_cast could leave a map with NULL for a key. */
function mayLoseKey(from: DataType, to: DataType): boolean {
  if (from.kind === 'array' && to.kind === 'array') return mayLoseKey(from.element, to.element);
  if (from.kind === 'struct' && to.kind === 'struct')
    return from.fields.some(({ type }, i) => mayLoseKey(type, to.fields[i].type));
  if (from.kind !== 'map' || to.kind !== 'map') return false;
  const isSure =
    from.key.kind === 'void' ||
    to.key.kind === 'string' ||
    isWidening(from.key, to.key) ||
    (isNumeric(from.key) && isFloating(to.key));
  return !isSure || mayLoseKey(from.value, to.value);
}

const signature = (orNull: boolean): Signature => ({
  takes: 'any',
  sql([value], { types: [from], result, zone }) {
    if (from.kind === 'void') return value;
    if (from.kind === 'string' && result.kind === 'binary') return `encode(${value})`;
    return isAlike(from, result, zone) ? `${orNull ? 'TRY_CAST' : 'CAST'}(${value} AS ${duckType(result)})` : undefined;
  },
  js: ({ types, result, zone }) => caster(types[0], result, zone, orNull),
});

const [STRICT, LENIENT] = [signature(false), signature(true)];
scalar('$cast', STRICT);
scalar('$try_cast', LENIENT);

/** The result keeps the text of `value`, since Spark leaves the casts that it adds out of a column's name. */
export function cast(value: Expression, type: DataType, zone: string, orNull = false): Expression {
  const { text } = value;
  if (sameType(value.type, type)) return value;
  if (!canCast(value.type, type) || (orNull && mayLoseKey(value.type, type)))
    throw new SqlError(
      'DATATYPE_MISMATCH.CAST_WITHOUT_SUGGESTION',
      `${text} is ${typeSql(value.type)}, which cannot be cast to ${typeSql(type)}.`,
    );
  if (value.kind === 'literal' && value.value === null) return { ...literal(null, type), text };
  return folded({
    ...makeCall(orNull ? '$try_cast' : '$cast', 0, orNull ? LENIENT : STRICT, [value], type, zone),
    text,
  });
}
