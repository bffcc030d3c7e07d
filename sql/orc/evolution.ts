/** Reads a file's columns as the types that a table or a given schema wants, which may have changed since. */
import { sameName } from '../analysis/scope.ts';
import { SqlError } from '../errors.ts';
import { isWidening } from '../functions/cast.ts';
import { duckCast, duckLiteral, duckStruct } from '../runtime/duck-sql.ts';
import { type DataType, isIntegral, isNumeric, sameType, typeSql } from '../types/data-type.ts';

/** The place of a wanted column among those stored, or -1. Old Hive named them all `_col0`, `_col1`… */
export function placeOf(stored: readonly string[], wanted: readonly { name: string }[], name: string): number {
  const exact = stored.indexOf(name);
  if (exact >= 0) return exact;
  if (!stored.every((each) => /^_col\d+$/.test(each))) return stored.findIndex((each) => sameName(each, name));
  const place = wanted.findIndex((field) => field.name === name);
  return place < stored.length ? place : -1;
}

/** `where` names the file and the column, for the error. */
export function converted(sql: string, from: DataType, to: DataType, where: string, depth = 0): string {
  if (sameType(from, to)) return sql;
  const item = `item${depth}`;
  const inner = (value: string, a: DataType, b: DataType) => converted(value, a, b, where, depth + 1);
  if (from.kind === 'array' && to.kind === 'array')
    return `list_transform(${sql}, lambda ${item}: ${inner(item, from.element, to.element)})`;
  if (from.kind === 'map' && to.kind === 'map')
    return `list_transform(${sql}, lambda ${item}: ${duckStruct([inner(`(${item}).f0`, from.key, to.key), inner(`(${item}).f1`, from.value, to.value)])})`;
  if (from.kind === 'struct' && to.kind === 'struct') {
    const fields = to.fields.map(({ name, type }) => {
      const place = placeOf(
        from.fields.map((field) => field.name),
        to.fields,
        name,
      );
      return place < 0 ? duckLiteral(null, type) : inner(`(${sql}).f${place}`, from.fields[place].type, type);
    });
    return `CASE WHEN ${sql} IS NOT NULL THEN ${duckStruct(fields)} END`;
  }
  if (from.kind === 'string' && to.kind === 'binary') return `encode(${sql})`;
  const isLossless =
    isWidening(from, to) ||
    (isIntegral(from) && (isNumeric(to) || to.kind === 'string')) ||
    (isNumeric(from) && to.kind === 'double');
  if (isLossless || (from.kind === to.kind && from.kind !== 'struct')) return duckCast(sql, to);
  throw new SqlError(
    'FAILED_READ_FILE.ORC_COLUMN_DATA_TYPE_MISMATCH',
    `${where} is ${typeSql(from)}, which cannot be read as ${typeSql(to)}.`,
  );
}
