import { SqlError } from '../../errors.ts';
import {
  arrayOf,
  BIGINT,
  BOOLEAN,
  containsType,
  type DataType,
  DOUBLE,
  INT,
  STRING,
  structOf,
  TIMESTAMP,
  VOID,
} from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { generator } from '../collections/generators.ts';
import { rememberLast } from '../optional.ts';
import { scalar } from '../table.ts';
import { decimalFor, merge, settled, sortedStruct } from './inference.ts';
import { parsePath, textAt } from './json-path.ts';
import { type Json, JsonNumber, JsonObject, jsonText, type Leniency, parseJson } from './json-text.ts';
import { jsonReader, jsonWriter } from './json-values.ts';
import {
  checkOptions,
  type FormatOptions,
  firstOnly,
  OPTIONS,
  schemaOf,
  schemaOfText,
  withOptions,
} from './options.ts';

/** For the functions that take no options. */
const parse = (text: string) => parseJson(text, { singleQuotes: true, controlCharacters: true });

export const leniencyOf = (options: FormatOptions): Leniency => ({
  singleQuotes: options.flag('allowSingleQuotes', true),
  comments: options.flag('allowComments'),
  bareNames: options.flag('allowUnquotedFieldNames'),
  leadingZeros: options.flag('allowNumericLeadingZeros'),
  anyEscape: options.flag('allowBackslashEscapingAnyCharacter'),
  controlCharacters: options.flag('allowUnquotedControlChars'),
  nonNumbers: options.flag('allowNonNumericNumbers', true),
});

scalar('get_json_object', {
  takes: 'string string',
  returns: STRING,
  js() {
    const compile = rememberLast(parsePath);
    return (text: string, path: string) => {
      const [json, steps] = [parse(text), compile(path)];
      return json === undefined || !steps ? null : textAt(json, steps);
    };
  },
});

scalar('json_array_length', {
  takes: 'string',
  returns: INT,
  js: () => (text: string) => {
    const json = parse(text);
    return Array.isArray(json) ? json.length : null;
  },
});

scalar('json_object_keys', {
  takes: 'string',
  returns: arrayOf(STRING),
  js: () => (text: string) => {
    const json = parse(text);
    return json instanceof JsonObject ? json.entries.map(([name]) => name) : null;
  },
});

scalar('$json_tuple', {
  takes: 'string string string...',
  returns: (args) => arrayOf(structOf(args.slice(1).map((_, index) => ({ name: `c${index}`, type: STRING })))),
  nulls: true,
  js:
    () =>
    (text: string | null, ...names: (string | null)[]) => {
      const json = text === null ? null : parse(text);
      const entries = json instanceof JsonObject ? json.entries : [];
      const found = names.map((name) => entries.findLast(([key, item]) => key === name && item !== null)?.[1] ?? null);
      return [found.map((item) => (item === null || typeof item === 'string' ? item : jsonText(item)))];
    },
});

scalar('json_tuple', {
  takes: 'any any any...',
  as(args, binder) {
    if (args.every(({ type }) => type.kind === 'string' || type.kind === 'void'))
      return generator(binder.call('$json_tuple', ...args));
    throw new SqlError('DATATYPE_MISMATCH.NON_STRING_TYPE', 'All the arguments of json_tuple must be strings.');
  },
});

scalar('from_json', {
  takes: `string any ${OPTIONS}`,
  text: ([first, schema]) => (/^\s*map\s*</i.test(schema) ? 'entries' : `from_json(${first})`),
  returns([, schema, options], binder) {
    checkOptions(options, binder);
    const type = schemaOf(schema, binder, ['struct', 'array', 'map']);
    if (!containsType(type, (each) => each.kind === 'map' && each.key.kind !== 'string')) return type;
    throw new SqlError('DATATYPE_MISMATCH.INVALID_JSON_MAP_KEY_TYPE', 'The keys of a map in JSON are strings.');
  },
  js: withOptions(2, (options, { result }) => {
    let partial = false;
    const read = jsonReader(result, options, () => (partial = true));
    const allows = leniencyOf(options);
    const fields = result.kind === 'struct' ? result.fields : undefined;
    return (text: string) => {
      if (text.trim() === '') return null;
      partial = false;
      const json = parseJson(text, allows);
      const lone = result.kind === 'array' && result.element.kind === 'struct' && json instanceof JsonObject;
      const value = json === undefined || json === null ? undefined : read(lone ? [json] : json);
      if (value !== undefined && !partial) return value;
      options.malformed(text);
      return (
        fields?.map(({ name }, index) =>
          name === options.corruptColumn ? text : ((value as Value[] | undefined)?.[index] ?? null),
        ) ??
        value ??
        null
      );
    };
  }),
});

scalar('to_json', {
  takes: `struct|array|map ${OPTIONS}`,
  text: firstOnly,
  returns([, options], binder) {
    checkOptions(options, binder);
    return STRING;
  },
  js: withOptions<Value>(1, (options, { types }) => jsonWriter(types[0], options)),
});

export function jsonType(json: Json, options: FormatOptions): DataType {
  if (json === null) return VOID;
  if (Array.isArray(json)) return arrayOf(json.map((item) => jsonType(item, options)).reduce(merge, VOID));
  if (json instanceof JsonObject)
    return sortedStruct(json.entries.map(([name, item]) => ({ name, type: jsonType(item, options) })));
  if (typeof json === 'string')
    return options.flag('inferTimestamp') && options.parser(TIMESTAMP)(json) !== undefined
      ? TIMESTAMP
      : json === ''
        ? VOID
        : STRING;
  if (options.flag('primitivesAsString')) return STRING;
  if (!(json instanceof JsonNumber)) return BOOLEAN;
  if (json.isInteger && BigInt.asIntN(64, BigInt(json.text)) === BigInt(json.text)) return BIGINT;
  return (json.isInteger || options.flag('prefersDecimal') ? decimalFor(json.text) : undefined) ?? DOUBLE;
}

scalar(
  'schema_of_json',
  schemaOfText('JSON', (text, options) => {
    const json = text.trim() === '' ? null : parseJson(text, leniencyOf(options));
    if (json === undefined) throw new SqlError('MALFORMED_RECORD_IN_PARSING', `This is not JSON: ${text}`);
    return settled(jsonType(json, options));
  }),
);
