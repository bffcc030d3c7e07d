/** One line of CSV to and from a struct. */
import { SqlError } from '../../errors.ts';
import { valueText } from '../../runtime/text-of-value.ts';
import {
  BIGINT,
  BOOLEAN,
  DATE,
  type DataType,
  DOUBLE,
  INT,
  isIntegral,
  isNested,
  STRING,
  type StructType,
  structOf,
  TIMESTAMP,
  typeSql,
} from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { scalar } from '../table.ts';
import { decimalFor } from './inference.ts';
import {
  checkOptions,
  type FormatOptions,
  firstOnly,
  OPTIONS,
  schemaOf,
  schemaOfText,
  withOptions,
} from './options.ts';

export const dialectOf = (options: FormatOptions) => ({
  separator: (options.get('sep') ?? options.get('delimiter') ?? ',').replaceAll('\\t', '\t'),
  quote: options.get('quote') ?? '"',
  escaper: options.get('escape') ?? '\\',
  nullText: options.get('nullValue') ?? '',
});

/** With `doubled`, two quotes inside quotes are one, as spreadsheets write it. */
export function splitter(options: FormatOptions, doubled = false): (line: string) => (string | null)[] {
  const { separator, quote, escaper, nullText } = dialectOf(options);
  const [trimsStart, trimsEnd] = ['ignoreLeadingWhiteSpace', 'ignoreTrailingWhiteSpace'].map((name) =>
    options.flag(name),
  );
  return (line) => {
    const cells: (string | null)[] = [];
    for (let at = 0; at <= line.length; at += separator.length) {
      while (trimsStart && line[at] === ' ') at++;
      const start = at;
      let quoted: string | undefined;
      if (quote !== '' && line[at] === quote) {
        quoted = '';
        for (at++; at < line.length; at++) {
          if (line[at] === escaper && (line[at + 1] === quote || line[at + 1] === escaper)) at++;
          else if (doubled && line[at] === quote && line[at + 1] === quote) at++;
          else if (line[at] === quote) break;
          quoted += line[at];
        }
      }
      const closed = at + 1;
      const found = line.indexOf(separator, at);
      at = found < 0 ? line.length : found;
      // Text after a closing quote makes the quotes part of the value.
      const plain = quoted === undefined || line.slice(closed, at).trim() !== '';
      const cell = plain ? (trimsEnd ? line.slice(start, at).trimEnd() : line.slice(start, at)) : (quoted as string);
      cells.push(cell === nullText || (plain && cell === '') ? null : cell);
    }
    return cells;
  };
}

export function cellParser(type: DataType, options: FormatOptions): (text: string) => Value | undefined {
  const parse = options.parser(type);
  if (isIntegral(type)) return (text) => (/^[+-]?\d+$/.test(text) ? parse(text) : undefined);
  if (type.kind === 'boolean') return (text) => (/^(true|false)$/i.test(text) ? parse(text) : undefined);
  return type.kind === 'decimal' ? (text) => parse(text.replaceAll(',', '')) : parse;
}

scalar('from_csv', {
  takes: `string any ${OPTIONS}`,
  text: firstOnly,
  returns([, schema, options], binder) {
    checkOptions(options, binder);
    const type = schemaOf(schema, binder, ['struct']) as StructType;
    const nested = type.fields.find((field) => isNested(field.type));
    if (nested)
      throw new SqlError('UNSUPPORTED_DATATYPE', `CSV cannot hold ${nested.name}, of type ${typeSql(nested.type)}.`);
    return type;
  },
  js: withOptions(2, (options, { result }) => {
    const { fields } = result as StructType;
    const corruptAt = fields.findIndex(({ name }) => name === options.corruptColumn);
    const parsers = fields.filter((_, index) => index !== corruptAt).map(({ type }) => cellParser(type, options));
    const split = splitter(options);
    return (line: string) => {
      const cells = split(line);
      const values = parsers.map((parse, index) =>
        (cells[index] ?? null) === null ? null : parse(cells[index] as string),
      );
      const malformed = cells.length !== parsers.length || values.includes(undefined);
      if (malformed) options.malformed(line);
      if (corruptAt >= 0) values.splice(corruptAt, 0, malformed ? line : null);
      return values.map((value) => value ?? null);
    };
  }),
});

function cellWriter(type: DataType, options: FormatOptions): (value: Value) => string {
  /** With its blank in front, which an unnamed NULL goes without. */
  const itemWriter = (of: DataType) => {
    const [write, nullText] = [cellWriter(of, options), options.get('nullValue')];
    return (item: Value) => (item !== null ? ` ${write(item)}` : nullText ? ` ${nullText}` : '');
  };
  const listed = (items: string[]) => items.join(',').replace(/^ /, '');
  switch (type.kind) {
    case 'binary':
      return (value) => valueText(value, type, options.zone, 'show');
    case 'array': {
      const write = itemWriter(type.element);
      return (value) => `[${listed((value as Value[]).map(write))}]`;
    }
    case 'map': {
      const [key, item] = [itemWriter(type.key), itemWriter(type.value)];
      return (value) => `{${listed((value as Value[][]).map((entry) => `${key(entry[0])} ->${item(entry[1])}`))}}`;
    }
    case 'struct': {
      const writers = type.fields.map((field) => itemWriter(field.type));
      return (value) => `{${listed(writers.map((write, index) => write((value as Value[])[index])))}}`;
    }
    default:
      return options.writer(type);
  }
}

export function csvLineWriter(types: DataType[], options: FormatOptions): (row: Value[]) => string {
  const { separator, quote, escaper, nullText } = dialectOf(options);
  const writers = types.map((type) => cellWriter(type, options));
  const [trimsStart, trimsEnd] = ['ignoreLeadingWhiteSpace', 'ignoreTrailingWhiteSpace'].map((name) =>
    options.flag(name, true),
  );
  const [quotesAll, empty] = [options.flag('quoteAll'), options.get('emptyValue') ?? '""'];
  const cellOf = (given: string) => {
    const started = trimsStart ? given.trimStart() : given;
    const text = trimsEnd ? started.trimEnd() : started;
    if (text === '') return empty;
    if (!quotesAll && ![separator, quote, '\n', '\r'].some((special) => special !== '' && text.includes(special)))
      return text;
    return (
      quote +
      Array.from(text, (character) =>
        character === quote || character === escaper ? escaper + character : character,
      ).join('') +
      quote
    );
  };
  const blank = quotesAll ? quote + nullText + quote : nullText;
  return (row: Value[]) =>
    writers.map((write, index) => (row[index] === null ? blank : cellOf(write(row[index])))).join(separator);
}

scalar('to_csv', {
  takes: `struct ${OPTIONS}`,
  text: firstOnly,
  returns([, options], binder) {
    checkOptions(options, binder);
    return STRING;
  },
  js: withOptions(1, (options, { types }) =>
    csvLineWriter(
      (types[0] as StructType).fields.map(({ type }) => type),
      options,
    ),
  ),
});

export function csvCellType(cell: string | null, options: FormatOptions): DataType {
  if (cell === null) return STRING;
  const fits = (type: DataType) => cellParser(type, options)(cell) !== undefined;
  const whole = /^[+-]?\d+$/.test(cell) ? ([INT, BIGINT].find(fits) ?? decimalFor(cell)) : undefined;
  const isDate = options.get('dateFormat') !== undefined || /^\d{4}-\d\d-\d\d$/.test(cell);
  return whole ?? [DOUBLE, ...(isDate ? [DATE] : []), TIMESTAMP, BOOLEAN].find(fits) ?? STRING;
}

scalar(
  'schema_of_csv',
  schemaOfText('CSV', (line, options) =>
    structOf(splitter(options)(line).map((cell, index) => ({ name: `_c${index}`, type: csvCellType(cell, options) }))),
  ),
);
