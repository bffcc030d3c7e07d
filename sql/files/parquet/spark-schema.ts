import { type DataType, typeName } from '../../types/data-type.ts';

/** Under this key, Spark keeps the schema in a file's footer. */
export const SPARK_SCHEMA_KEY = 'org.apache.spark.sql.parquet.row.metadata';

const NAMES: Record<string, string> = {
  tinyint: 'byte',
  smallint: 'short',
  int: 'integer',
  bigint: 'long',
  void: 'integer',
};

/** The type in the JSON form that Spark gives it. */
export function sparkJson(type: DataType): unknown {
  if (type.kind === 'array') return { type: 'array', elementType: sparkJson(type.element), containsNull: true };
  if (type.kind === 'map')
    return { type: 'map', keyType: sparkJson(type.key), valueType: sparkJson(type.value), valueContainsNull: true };
  if (type.kind !== 'struct') return NAMES[type.kind] ?? typeName(type);
  return {
    type: 'struct',
    fields: type.fields.map((field) => ({
      name: field.name,
      type: sparkJson(field.type),
      nullable: true,
      metadata: {},
    })),
  };
}
