/** ORC's types as Spark's, and back. What ORC lacks is stored as an integer, with its name in an attribute. */
import type { OrcColumn, OrcKind, OrcType } from '../../storage/formats/orc/schema.ts';
import { SqlError, unsupported } from '../errors.ts';
import { parseType } from '../parser/parse.ts';
import {
  arrayOf,
  type DataType,
  decimal,
  type Field,
  mapOf,
  type SimpleKind,
  structOf,
  typeName,
  typeSql,
} from '../types/data-type.ts';

const ATTRIBUTE = 'spark.sql.catalyst.type';

const SIMPLE: [OrcKind, SimpleKind][] = [
  ['boolean', 'boolean'],
  ['byte', 'tinyint'],
  ['short', 'smallint'],
  ['int', 'int'],
  ['long', 'bigint'],
  ['float', 'float'],
  ['double', 'double'],
  ['string', 'string'],
  ['varchar', 'string'],
  ['char', 'string'],
  ['binary', 'binary'],
  ['date', 'date'],
  ['timestamp', 'timestamp'],
  ['instant', 'timestamp'],
];

export const fieldsOf = ({ names, children }: OrcColumn): Field[] =>
  children.map((child, index) => ({ name: names[index], type: typeOf(child) }));

export function typeOf(column: OrcColumn): DataType {
  const { kind, children, precision = 38, scale = 0 } = column;
  const named = column.attributes?.[ATTRIBUTE];
  if (named && (kind === 'int' || kind === 'long')) return parseType(named);
  if (kind === 'decimal') return decimal(precision, scale);
  if (kind === 'list') return arrayOf(typeOf(children[0]));
  if (kind === 'map') return mapOf(typeOf(children[0]), typeOf(children[1]));
  if (kind === 'struct') return structOf(fieldsOf(column));
  const simple = SIMPLE.find(([stored]) => stored === kind);
  if (!simple) throw unsupported(`ORC's ${kind} type. Give a schema without that column`);
  return { kind: simple[1] };
}

export function orcTypeOf(type: DataType): OrcType {
  const attributes = { [ATTRIBUTE]: typeName(type) };
  switch (type.kind) {
    case 'decimal':
      return type;
    case 'array':
      return { kind: 'list', children: [orcTypeOf(type.element)] };
    case 'map':
      return { kind: 'map', children: [orcTypeOf(type.key), orcTypeOf(type.value)] };
    case 'struct':
      if (type.fields.length === 0) break;
      return {
        kind: 'struct',
        names: type.fields.map(({ name }) => name),
        children: type.fields.map((field) => orcTypeOf(field.type)),
      };
    case 'year-month':
      return { kind: 'int', attributes };
    case 'day-time':
    case 'timestamp_ntz':
      return { kind: 'long', attributes };
  }
  const simple = SIMPLE.find(([, kind]) => kind === type.kind);
  if (simple) return { kind: simple[0] };
  throw new SqlError('UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE', `ORC cannot hold ${typeSql(type)}. Add a cast.`);
}
