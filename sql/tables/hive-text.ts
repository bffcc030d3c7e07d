/** Hive's delimited text: no quotes, `\N` for NULL, and a delimiter for each level of nesting. */
import { compressionOf } from '../../storage/compression.ts';
import { SqlError } from '../errors.ts';
import { linesOf, loadRows, textSuffix, writeLines } from '../files/text/lines.ts';
import { parseValue } from '../runtime/parse-value.ts';
import { bufferOf, valueText } from '../runtime/text-of-value.ts';
import type { FileFormat, Options } from '../sources/source.ts';
import { type DataType, isIntegral, structOf, typeSql } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';

interface Syntax {
  /** From the outermost level. */
  delimiters: string[];
  nullText: string;
  escaper: string | undefined;
  zone: string;
}

function syntaxOf(options: Options, zone: string): Syntax {
  const names = ['field.delim', 'collection.delim', 'mapkey.delim'];
  // Hive takes a number as a character's code, and otherwise only the first character.
  const character = (text: string) =>
    /^\d+$/.test(text) && Number(text) < 128 ? String.fromCharCode(Number(text)) : [...text][0];
  const delimiters = [...'\x01\x02\x03\x04\x05\x06\x07\x08'].map((fallback, level) =>
    character(options[names[level]] || fallback),
  );
  return {
    delimiters,
    nullText: options['serialization.null.format'] ?? '\\N',
    escaper: options['escape.delim']?.[0],
    zone,
  };
}

const headerLines = (options: Options) => Number(options['skip.header.line.count'] ?? 0);

/** Escapes stay in the pieces, for the levels inside. */
function split(text: string, delimiter: string, escaper: string | undefined): string[] {
  if (escaper === undefined || !text.includes(escaper)) return text.split(delimiter);
  const pieces = [''];
  for (let at = 0; at < text.length; at++) {
    if (text[at] === delimiter) pieces.push('');
    else pieces[pieces.length - 1] += text[at] === escaper ? text.slice(at, ++at + 1) : text[at];
  }
  return pieces;
}

const padded = (text: Value, length: number) =>
  typeof text === 'string' ? text + ' '.repeat(Math.max(0, length - [...text].length)) : text;

const UNESCAPED: Record<string, string> = { n: '\n', r: '\r' };

function reader(type: DataType, level: number, syntax: Syntax, onBad: () => void): (text: string | undefined) => Value {
  const { delimiters, nullText, escaper, zone } = syntax;
  const inner = (of: DataType, deeper = 1) => reader(of, level + deeper, syntax, onBad);
  const items = (text: string) => (text === '' ? [] : split(text, delimiters[level], escaper));
  let read: (text: string) => Value | undefined;
  if (type.kind === 'array') {
    const element = inner(type.element);
    read = (text) => items(text).map(element);
  } else if (type.kind === 'map') {
    const [key, item] = [inner(type.key, 2), inner(type.value, 2)];
    read = (text) =>
      items(text)
        .map((entry) => split(entry, delimiters[level + 1], escaper))
        .map(([first, ...rest]) => [key(first), item(rest.length > 0 ? rest.join(delimiters[level + 1]) : undefined)])
        .filter(([name]) => name !== null);
  } else if (type.kind === 'struct') {
    const fields = type.fields.map((field) => inner(field.type));
    read = (text) => {
      const pieces = split(text, delimiters[level], escaper);
      return fields.map((field, index) => field(pieces[index]));
    };
  } else if (type.kind === 'string') {
    const escapes = escaper && new RegExp(`\\u{${escaper.charCodeAt(0).toString(16)}}(.)`, 'gsu');
    read = (text) => (escapes ? text.replace(escapes, (_, character) => UNESCAPED[character] ?? character) : text);
  } else if (type.kind === 'binary') {
    read = (text) => Buffer.from(text, /^[\w+/]*={0,2}$/.test(text) ? 'base64' : 'utf8');
  } else {
    const parse = (text: string) => {
      try {
        return parseValue(text, type, zone);
      } catch (error) {
        if (error instanceof SqlError) return undefined;
        throw error;
      }
    };
    const small = type.kind === 'bigint' ? BigInt : type.kind === 'int' ? Number : undefined;
    read = isIntegral(type)
      ? (text) => (small && /^\d{1,9}$/.test(text) ? small(text) : parse(text.replace(/\.\d*$/, '')))
      : parse;
  }
  return (text) => {
    if (text === undefined || text === nullText) return null;
    const value = read(text);
    // An empty cell, and the word null, are how most exports write NULL.
    if (value === undefined && !/^(null)?$/i.test(text)) onBad();
    return value ?? null;
  };
}

function writer(type: DataType, level: number, syntax: Syntax): (value: Value) => string {
  const { delimiters, nullText, escaper, zone } = syntax;
  const inner = (of: DataType, deeper = 1) => writer(of, level + deeper, syntax);
  const joined = (pieces: string[], deeper = 0) => pieces.join(delimiters[level + deeper]);
  let write: (value: Value) => string;
  if (type.kind === 'array') {
    const element = inner(type.element);
    write = (value) => joined((value as Value[]).map(element));
  } else if (type.kind === 'map') {
    const [key, item] = [inner(type.key, 2), inner(type.value, 2)];
    write = (value) => joined((value as Value[][]).map((entry) => joined([key(entry[0]), item(entry[1])], 1)));
  } else if (type.kind === 'struct') {
    const fields = type.fields.map((field) => inner(field.type));
    write = (value) => joined(fields.map((field, index) => field((value as Value[])[index])));
  } else {
    const reserved = [...delimiters.slice(0, level), '\n', '\r', ...(escaper ? [escaper] : [])];
    const special = new RegExp(
      `[${reserved.map((character) => `\\u{${character.codePointAt(0)?.toString(16)}}`).join('')}]`,
      'gu',
    );
    const escaped = (character: string) => {
      if (escaper) return escaper + (character === '\n' ? 'n' : character === '\r' ? 'r' : character);
      const message = `A ${typeSql(type)} value has ${JSON.stringify(character)} in it, which would break its row in delimited text. Give the table ESCAPED BY '\\\\', or store it as Parquet.`;
      throw new SqlError('UNSAFE_DELIMITED_VALUE', message);
    };
    write = (value) =>
      (type.kind === 'binary'
        ? bufferOf(value as Uint8Array).toString('base64')
        : valueText(value, type, zone)
      ).replace(special, escaped);
  }
  return (value) => (value === null ? nullText : write(value));
}

export const hiveTextFormat: FileFormat = {
  suffix: (options) => textSuffix('', options),
  splits: (path, options) => !compressionOf(path) && headerLines(options) === 0,
  infer() {
    throw new SqlError('UNABLE_TO_INFER_SCHEMA', 'Delimited text does not say what its columns are. List them.');
  },

  read(range, { fields, all, options, limit }, tools) {
    const syntax = syntaxOf(options, tools.zone);
    const places = fields.map(({ name }) => all.findIndex((field) => field.name === name));
    const readers = fields.map(({ name, type, charLength }) => {
      const read = reader(type, 1, syntax, () =>
        tools.count(`values of ${name} are not of type ${typeSql(type)}, and were read as NULL`),
      );
      return charLength ? (text: string) => padded(read(text), charLength) : read;
    });
    async function* rows() {
      let skipped = headerLines(options);
      let unsplit = 0;
      for await (const lines of linesOf(range, { encoding: options['serialization.encoding'] }, tools.settings)) {
        yield lines.slice(skipped).map((line) => {
          const cells = split(line, syntax.delimiters[0], syntax.escaper);
          if (cells.length === 1 && all.length > 1) unsplit++;
          return readers.map((read, index) => read(cells[places[index]]));
        });
        skipped = Math.max(0, skipped - lines.length);
      }
      if (unsplit > 0)
        tools.count(
          `lines lack the delimiter ${JSON.stringify(syntax.delimiters[0])}, so all but their first column is NULL. Check the table's FIELDS TERMINATED BY`,
          unsplit,
        );
    }
    return loadRows(rows(), fields, limit, tools);
  },

  write(file, query, fields, options, tools) {
    const syntax = syntaxOf(options, tools.zone);
    const line = writer(structOf(fields), 0, syntax);
    const header = Array(headerLines(options)).fill(fields.map(({ name }) => name).join(syntax.delimiters[0]));
    // This refuses an encoding that cannot be written.
    textSuffix('', { encoding: options['serialization.encoding'] });
    return writeLines(file, query, fields, options, tools, line, header.length > 0 ? header.join('\n') : undefined);
  },
};
