/** Between the types that DuckDB gives a Parquet file's columns and the ones that the engine holds values in. */
import { SqlError } from '../../errors.ts';
import { duckCast, duckLiteral, duckName, duckStruct } from '../../runtime/duck-sql.ts';
import { isAnsiInterval } from '../../types/coercion.ts';
import {
  containsType,
  type DataType,
  type Field,
  isIntegral,
  isNested,
  isNumeric,
  isTimestamp,
  typeSql,
} from '../../types/data-type.ts';

const present = (sql: string, value: string) => `CASE WHEN ${sql} IS NOT NULL THEN ${value} END`;
const isPlain = (type: DataType) =>
  !containsType(type, ({ kind }) => ['struct', 'map', 'timestamp', 'time', 'interval'].includes(kind));

/** Columns are matched by name, and one that the file lacks is NULL. `prefix` comes before each name in the SQL. */
export function fieldsFromFile(prefix: string, stored: Field[], wanted: Field[], path: string, depth = 0): string[] {
  return wanted.map(({ name, type }) => {
    const found =
      stored.find((field) => field.name === name) ??
      stored.find((field) => field.name.toLowerCase() === name.toLowerCase());
    const mismatch = () =>
      new SqlError(
        'FAILED_READ_FILE.PARQUET_COLUMN_DATA_TYPE_MISMATCH',
        `In ${path}, \`${name}\` is ${typeSql(found?.type ?? type)}, which cannot be read as ${typeSql(type)}.`,
      );
    const convert = (sql: string, from: DataType, to: DataType, level: number): string => {
      const item = `v${level}`;
      if (from.kind === 'void' || to.kind === 'void') return duckLiteral(null, to);
      if (from.kind === 'array' && to.kind === 'array')
        return `list_transform(${sql}, lambda ${item}: ${convert(item, from.element, to.element, level + 1)})`;
      if (from.kind === 'struct' && to.kind === 'struct')
        return present(sql, duckStruct(fieldsFromFile(`(${sql}).`, from.fields, to.fields, path, level)));
      if (from.kind === 'map' && to.kind === 'map') {
        const entry = duckStruct([
          convert(`(${item}).key`, from.key, to.key, level + 1),
          convert(`(${item}).value`, from.value, to.value, level + 1),
        ]);
        return `list_transform(map_entries(${sql}), lambda ${item}: ${entry})`;
      }
      if (isTimestamp(from) && isTimestamp(to))
        return from.kind === 'timestamp' ? `make_timestamp(epoch_us(${sql}))` : duckCast(sql, to);
      if (from.kind === 'time' && to.kind === 'time') return `epoch_us(${duckCast(sql, { kind: 'string' })}::TIME)`;
      if (from.kind === 'binary' && to.kind === 'string') return `decode(${sql})`;
      if (from.kind === 'string' && to.kind === 'binary') return `encode(${sql})`;
      const widens = isNumeric(from) && isNumeric(to) && (isIntegral(from) || to.kind === 'double');
      if (!isNested(from) && (from.kind === to.kind || widens || (isIntegral(from) && isAnsiInterval(to))))
        return duckCast(sql, to);
      throw mismatch();
    };
    return found ? convert(prefix + duckName(found.name), found.type, type, depth) : duckLiteral(null, type);
  });
}

export function toFile(sql: string, type: DataType, depth = 0): string {
  if (isPlain(type)) return sql;
  const item = `v${depth}`;
  switch (type.kind) {
    case 'array':
      return `list_transform(${sql}, lambda ${item}: ${toFile(item, type.element, depth + 1)})`;
    case 'map':
      return `map_from_entries(list_transform(${sql}, lambda ${item}: {key: ${toFile(`(${item}).f0`, type.key, depth + 1)}, value: ${toFile(`(${item}).f1`, type.value, depth + 1)}}))`;
    case 'struct':
      return present(
        sql,
        `struct_pack(${type.fields.map((field, i) => `${duckName(field.name)} := ${toFile(`(${sql}).f${i}`, field.type, depth)}`).join(', ')})`,
      );
    case 'timestamp':
      return `make_timestamptz(epoch_us(${sql}))`;
    case 'time':
      return `(TIME '00:00' + to_microseconds(${sql}))`;
    default:
      throw new SqlError('UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE', `Parquet cannot hold ${typeSql(type)}.`);
  }
}
