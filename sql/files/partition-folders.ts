/** Folders named `column=value`, as Hive and Spark make them. */
import { parseValue } from '../runtime/parse-value.ts';
import { valueText } from '../runtime/text-of-value.ts';
import { BIGINT, DATE, type DataType, DOUBLE, type Field, INT, STRING, TIMESTAMP } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';

const NULL_PARTITION = '__HIVE_DEFAULT_PARTITION__';

const escaped = (text: string) =>
  text.replace(
    /[\p{Cc}"#%'*/:=?\\{[\]^]/gu,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  );

const unescaped = (text: string) =>
  text.replace(/%([\da-f]{2})/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));

/** The folders for these values, with slashes between. An empty string is NULL there, as in Spark. */
export const partitionPath = (fields: Field[], values: Value[], zone: string): string =>
  fields
    .map(
      ({ name, type }, i) =>
        `${escaped(name)}=${(values[i] !== null && escaped(valueText(values[i], type, zone))) || NULL_PARTITION}`,
    )
    .join('/');

/** The column and the text of its value, if the folder is a partition's. */
export function parsePartitionFolder(folder: string): [name: string, text: string | null] | undefined {
  const at = folder.indexOf('=');
  if (at <= 0) return undefined;
  const text = folder.slice(at + 1);
  return [unescaped(folder.slice(0, at)), text === NULL_PARTITION ? null : unescaped(text)];
}

const SHAPES: [DataType, RegExp][] = [
  [INT, /^[+-]?\d+$/],
  [BIGINT, /^[+-]?\d+$/],
  [DOUBLE, /^[+-]?(\d{1,18}|\d*\.\d+(E[+-]?\d+)?)$/i],
  [DATE, /^\d{4}-\d\d-\d\d$/],
  [TIMESTAMP, /^\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d+)?)?$/],
];

export function inferPartitionType(texts: (string | null)[]): DataType {
  const present = texts.filter((text) => text !== null);
  const fits = ([type, shape]: [DataType, RegExp]) =>
    present.every((text) => shape.test(text) && parseValue(text, type, 'UTC') !== undefined);
  return (present.length > 0 && SHAPES.find(fits)?.[0]) || STRING;
}
