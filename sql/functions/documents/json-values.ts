/** JSON to and from values of a given type. */
import { parseDouble } from '../../runtime/parse-value.ts';
import { bufferOf, valueText } from '../../runtime/text-of-value.ts';
import { type DataType, isFloating, isIntegral, isNumeric, type StructType } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { type Json, JsonNumber, JsonObject, jsonString, jsonText } from './json-text.ts';
import type { FormatOptions } from './options.ts';

/** Undefined where the JSON is not of the type. A struct keeps the fields that are, and reports to `onPartial`. */
export type JsonReader = (json: Json) => Value | undefined;

export function jsonReader(type: DataType, options: FormatOptions, onPartial: () => void): JsonReader {
  const read = contentReader(type, options, onPartial);
  return (json) => (json === null ? null : read(json));
}

function contentReader(type: DataType, options: FormatOptions, onPartial: () => void): JsonReader {
  const inner = (of: DataType) => jsonReader(of, options, onPartial);
  const all = (items: (Value | undefined)[]) => (items.every((item) => item !== undefined) ? items : undefined);
  switch (type.kind) {
    case 'struct':
      return structReader(
        type,
        type.fields.map((field) => inner(field.type)),
        onPartial,
      );
    case 'array': {
      const element = inner(type.element);
      return (json) => (Array.isArray(json) ? all(json.map(element)) : undefined);
    }
    case 'map': {
      const item = inner(type.value);
      return (json) =>
        json instanceof JsonObject ? all(json.entries.map(([key, value]) => all([key, item(value)]))) : undefined;
    }
    case 'string':
      return (json) => (typeof json === 'string' ? json : jsonText(json));
    case 'boolean':
      return (json) => (typeof json === 'boolean' ? json : undefined);
    case 'binary':
      return (json) =>
        typeof json === 'string' && /^[\w+/\s]*={0,2}$/.test(json) ? Buffer.from(json, 'base64') : undefined;
  }
  const parse = options.parser(type);
  return (json) => {
    if (json instanceof JsonNumber) {
      if (type.kind === 'timestamp') return json.isInteger ? BigInt(json.text) * 1_000_000n : undefined;
      return isNumeric(type) ? parse(json.text) : undefined;
    }
    if (typeof json !== 'string' || json === '' || isIntegral(type)) return undefined;
    if (isFloating(type)) return /^(NaN|[+-]?Infinity|[+-]INF)$/.test(json) ? parseDouble(json) : undefined;
    return parse(type.kind === 'decimal' ? json.replaceAll(',', '') : json);
  };
}

function structReader({ fields }: StructType, readers: JsonReader[], onPartial: () => void): JsonReader {
  const places = new Map(fields.map(({ name }, place) => [name, place]));
  return (json) => {
    if (!(json instanceof JsonObject)) return undefined;
    const row: Value[] = fields.map(() => null);
    for (const [name, item] of json.entries) {
      const place = places.get(name);
      if (place === undefined) continue;
      const value = readers[place](item);
      if (value === undefined) onPartial();
      else row[place] = value;
    }
    return row;
  };
}

/** A map's key. Spark shows a nested one in its own row format. */
function keyText(key: Value, type: DataType, zone: string): string {
  const parts =
    type.kind === 'struct'
      ? type.fields.map((field) => field.type)
      : type.kind === 'array'
        ? (key as Value[]).map(() => type.element)
        : undefined;
  if (parts) return `[${parts.map((part, index) => keyText((key as Value[])[index], part, zone)).join(',')}]`;
  return isNumeric(type) || typeof key === 'object' ? valueText(key, type, zone) : String(key);
}

export function jsonWriter(type: DataType, options: FormatOptions): (value: Value, depth?: number) => string {
  const write = contentWriter(type, options);
  return (value, depth = 0) => (value === null ? 'null' : write(value, depth));
}

function contentWriter(type: DataType, options: FormatOptions): (value: Value, depth: number) => string {
  const [pretty, sorted, dropsNulls] = [
    options.flag('pretty'),
    options.flag('sortKeys'),
    options.flag('ignoreNullFields', true),
  ];
  const object = (entries: [string, string][], depth: number) => {
    if (sorted) entries.sort(([a], [b]) => (a < b ? -1 : 1));
    if (!pretty) return `{${entries.map(([name, text]) => `${jsonString(name)}:${text}`).join(',')}}`;
    const indent = `\n${'  '.repeat(depth)}`;
    return entries.length === 0
      ? '{ }'
      : `{${entries.map(([name, text]) => `${indent}  ${jsonString(name)} : ${text}`).join(',')}${indent}}`;
  };
  switch (type.kind) {
    case 'struct': {
      const writers = type.fields.map((field) => jsonWriter(field.type, options));
      return (value, depth) =>
        object(
          type.fields.flatMap(({ name }, index): [string, string][] => {
            const item = (value as Value[])[index];
            return item === null && dropsNulls ? [] : [[name, writers[index](item, depth + 1)]];
          }),
          depth,
        );
    }
    case 'map': {
      const write = jsonWriter(type.value, options);
      return (value, depth) =>
        object(
          (value as Value[][]).map(([key, item]) => [keyText(key, type.key, options.zone), write(item, depth + 1)]),
          depth,
        );
    }
    case 'array': {
      const write = jsonWriter(type.element, options);
      return (value, depth) => {
        const items = (value as Value[]).map((item) => write(item, depth));
        return pretty ? `[${items.map((item) => ` ${item}`).join(',')} ]` : `[${items.join(',')}]`;
      };
    }
    case 'binary':
      return (value) => `"${bufferOf(value as Uint8Array).toString('base64')}"`;
  }
  const text = options.writer(type);
  const bare = isNumeric(type) || type.kind === 'boolean';
  return (value) => (bare && !(isFloating(type) && !Number.isFinite(value)) ? text(value) : jsonString(text(value)));
}
