/** A table's partitions are its folders, named `column=value` for each partition column in turn. */
import { sameName } from '../analysis/scope.ts';
import { SqlError } from '../errors.ts';
import { parsePartitionFolder, partitionPath } from '../files/partition-folders.ts';
import { parseValue } from '../runtime/parse-value.ts';
import { type Field, typeSql } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';

/** As PARTITION (…) gives it. A column without a text is dynamic: its values come from the rows. */
export type PartitionSpec = { name: string; text?: string | null }[];

function partitionValue(text: string | null, field: Field, zone: string, where: string): Value {
  const value = text === null || text === '' ? null : parseValue(text, field.type, zone);
  if (value !== undefined) return value;
  throw new SqlError(
    'INVALID_PARTITION_VALUE',
    `In ${where}, '${text}' is no ${typeSql(field.type)}, as ${field.name} must be.`,
  );
}

/** The values in a folder's path within the table. Undefined if that is not a partition's. */
export function valuesOfFolder(folder: string, fields: Field[], zone: string): Value[] | undefined {
  const parts = folder === '' ? [] : folder.split('/').map(parsePartitionFolder);
  if (parts.length !== fields.length || !parts.every((part, index) => part && sameName(part[0], fields[index].name)))
    return undefined;
  return parts.map((part, index) => partitionValue(part?.[1] ?? null, fields[index], zone, `the folder ${folder}`));
}

/** The value for each field, or undefined where the spec gives none. */
export function valuesOfSpec(spec: PartitionSpec, fields: Field[], zone: string): (Value | undefined)[] {
  const stray = spec.find(({ name }) => !fields.some((field) => sameName(field.name, name)));
  if (stray) {
    const known =
      fields.length > 0 ? `The table's are ${fields.map(({ name }) => name).join(', ')}` : 'The table has none';
    throw new SqlError('NON_PARTITION_COLUMN', `${stray.name} is not a partition column. ${known}.`);
  }
  return fields.map((field) => {
    const text = spec.find(({ name }) => sameName(name, field.name))?.text;
    return text === undefined ? undefined : partitionValue(text, field, zone, 'PARTITION');
  });
}

/** The folder of the one partition that a spec names. */
export function folderOfSpec(spec: PartitionSpec, fields: Field[], zone: string): string {
  const values = valuesOfSpec(spec, fields, zone);
  if (values.every((value) => value !== undefined)) return partitionPath(fields, values, zone);
  throw new SqlError(
    'INVALID_PARTITION_SPEC',
    `PARTITION needs a value for each of ${fields.map(({ name }) => name).join(', ')}.`,
  );
}

/** Tests a folder's path within the table. Values count, not their spellings: `month=01` is `month=1`. */
export function matcherOf(wanted: (Value | undefined)[], fields: Field[], zone: string): (folder: string) => boolean {
  if (wanted.every((value) => value === undefined)) return () => true;
  const textOf = (value: Value, index: number) => partitionPath([fields[index]], [value], zone);
  return (folder) => {
    const values = valuesOfFolder(folder.split('/').slice(0, fields.length).join('/'), fields, zone);
    return (
      values !== undefined &&
      wanted.every((value, index) => value === undefined || textOf(value, index) === textOf(values[index], index))
    );
  };
}

/** Of a file's path within the table. */
export const folderOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf('/')));
