/** Types guessed from text, for the schema_of_ functions. */
import { parseDecimal } from '../../runtime/numbers.ts';
import { asDecimal } from '../../types/coercion.ts';
import {
  arrayOf,
  type DataType,
  DOUBLE,
  decimal,
  type Field,
  isNumeric,
  MAX_PRECISION,
  STRING,
  sameType,
  structOf,
  TIMESTAMP,
} from '../../types/data-type.ts';

/** The decimal type that just holds a number. Undefined if none does. */
export function decimalFor(text: string): DataType | undefined {
  const exact = parseDecimal(text);
  const digits = exact
    ? Math.max(String(exact.unscaled).replace('-', '').length - Math.min(exact.scale, 0), exact.scale)
    : Infinity;
  return exact && digits <= MAX_PRECISION ? decimal(digits, Math.max(exact.scale, 0)) : undefined;
}

/** A struct with its fields in the order of their names, and those of one name merged. */
export function sortedStruct(fields: Field[]): DataType {
  const merged = new Map<string, DataType>();
  for (const { name, type } of fields) merged.set(name, merge(merged.get(name) ?? type, type));
  return structOf([...merged].sort(([a], [b]) => (a < b ? -1 : 1)).map(([name, type]) => ({ name, type })));
}

/** The type that holds both. Anything can be a string. */
export function merge(a: DataType, b: DataType): DataType {
  if (a.kind === 'void' || b.kind === 'void' || sameType(a, b)) return a.kind === 'void' ? b : a;
  if (a.kind === 'struct' && b.kind === 'struct') return sortedStruct([...a.fields, ...b.fields]);
  if (a.kind === 'array' && b.kind === 'array') return arrayOf(merge(a.element, b.element));
  if ([a, b].every(({ kind }) => kind === 'date' || kind === 'timestamp')) return TIMESTAMP;
  if (!isNumeric(a) || !isNumeric(b)) return STRING;
  if (a.kind === 'double' || b.kind === 'double') return DOUBLE;
  const [x, y] = [asDecimal(a), asDecimal(b)];
  const scale = Math.max(x.scale, y.scale);
  const precision = scale + Math.max(x.precision - x.scale, y.precision - y.scale);
  return precision > MAX_PRECISION ? DOUBLE : decimal(precision, scale);
}

/** What was only ever NULL is a string, and a field with an empty struct is dropped. */
export function settled(type: DataType): DataType {
  const isEmpty = (each: DataType): boolean =>
    each.kind === 'array' ? isEmpty(each.element) : each.kind === 'struct' && each.fields.length === 0;
  if (type.kind === 'array') return arrayOf(settled(type.element));
  if (type.kind !== 'struct') return type.kind === 'void' ? STRING : type;
  return structOf(
    type.fields
      .map(({ name, type: inner }) => ({ name, type: settled(inner) }))
      .filter((field) => !isEmpty(field.type)),
  );
}
