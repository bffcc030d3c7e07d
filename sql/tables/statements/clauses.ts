/** Pieces of grammar that several statements share. */
import type { PartitionSpec } from '../../catalog/partitions.ts';
import type { StoredColumn, Table } from '../../catalog/store/format.ts';
import { SqlError, unsupported } from '../../errors.ts';
import type { Cursor } from '../../parser/cursor.ts';
import { dataType } from '../../parser/types.ts';
import { valueText } from '../../runtime/text-of-value.ts';
import { typeSql } from '../../types/data-type.ts';

export const DATABASE = ['DATABASE', 'SCHEMA', 'NAMESPACE'];

/** Takes the verb and any of the words for a database. */
export const acceptDatabase = (cursor: Cursor, verb: string): boolean =>
  cursor.acceptAny(...DATABASE.map((word) => `${verb} ${word}`)) !== undefined;

export const propertyKey = (cursor: Cursor): string =>
  cursor.peek().kind === 'string' ? cursor.next().text : cursor.qualifiedName().join('.');

/** `(key = 'value', other.key 5)` */
export function properties(cursor: Cursor): Record<string, string> {
  const entry = () => {
    const key = propertyKey(cursor);
    cursor.accept('=');
    const bare = cursor.peek().kind === 'number' || cursor.is('TRUE') || cursor.is('FALSE');
    return [key, bare ? cursor.next().text.toLowerCase() : cursor.string()];
  };
  return Object.fromEntries(cursor.parenthesized(() => cursor.list(entry)));
}

/** As `properties`, with the keys in lower case. */
export const options = (cursor: Cursor): Record<string, string> =>
  Object.fromEntries(Object.entries(properties(cursor)).map(([key, value]) => [key.toLowerCase(), value]));

/** Undefined if no PARTITION comes next. */
export function partitionSpec(cursor: Cursor): PartitionSpec | undefined {
  if (!cursor.accept('PARTITION')) return undefined;
  const value = () => {
    const sign = cursor.accept('-') ? '-' : '';
    const { place } = cursor;
    const given = cursor.expression();
    if (given.kind === 'typed') return given.text;
    if (given.kind === 'literal') return given.value === null ? null : sign + valueText(given.value, given.type, 'UTC');
    throw new SqlError('PARSE_SYNTAX_ERROR', "A partition's value must be a literal.", place);
  };
  return cursor.parenthesized(() =>
    cursor.list(() => ({ name: cursor.identifier(), text: cursor.accept('=') ? value() : undefined })),
  );
}

/** The type's text keeps the length of a CHAR or a VARCHAR, which a query sees as a STRING. */
export function columnDefinition(cursor: Cursor): StoredColumn {
  if (cursor.is('PRIMARY KEY') || cursor.is('FOREIGN KEY') || cursor.is('CHECK (') || cursor.is('UNIQUE ('))
    throw unsupported('table constraints', cursor.place);
  const name = cursor.identifier();
  const [word, length] = [cursor.peek().key, cursor.peek(2).text];
  const type = typeSql(dataType(cursor));
  const column: StoredColumn = {
    name,
    type: /^(VAR)?CHAR(ACTER)?$/.test(word) ? `${word.replace('ACTER', '')}(${Number(length)})` : type,
  };
  for (;;) {
    if (cursor.accept('NOT NULL')) column.notNull = true;
    else if (cursor.accept('COMMENT')) column.comment = cursor.string();
    else if (cursor.accept('DEFAULT')) {
      const { position } = cursor;
      cursor.expression();
      column.default = cursor.textSince(position);
    } else if (cursor.is('GENERATED') || cursor.is('PRIMARY'))
      throw unsupported('generated columns and keys', cursor.place);
    else return column;
  }
}

const ROW_CLAUSES = {
  'FIELDS TERMINATED BY': 'field.delim',
  'ESCAPED BY': 'escape.delim',
  'COLLECTION ITEMS TERMINATED BY': 'collection.delim',
  'MAP KEYS TERMINATED BY': 'mapkey.delim',
  'LINES TERMINATED BY': 'line.delim',
  'NULL DEFINED AS': 'serialization.null.format',
} as const;

export type Storage = Partial<Pick<Table, 'provider' | 'storedAs'>> & Pick<Table, 'options'>;

/** Takes one of USING, OPTIONS, ROW FORMAT and STORED AS into `storage`. False if none comes next. */
export function storageClause(cursor: Cursor, storage: Storage): boolean {
  const { place } = cursor;
  const isHive = cursor.is('ROW FORMAT') || cursor.is('STORED');
  if (isHive && (storage.provider ??= 'hive') !== 'hive')
    throw new SqlError('PARSE_SYNTAX_ERROR', 'USING cannot go with ROW FORMAT or STORED AS.', place);
  if (cursor.accept('USING')) storage.provider = cursor.qualifiedName().at(-1)?.toLowerCase();
  else if (cursor.accept('OPTIONS')) Object.assign(storage.options, options(cursor));
  else if (cursor.accept('ROW FORMAT DELIMITED')) {
    for (const [phrase, key] of Object.entries(ROW_CLAUSES))
      if (cursor.accept(phrase)) storage.options[key] = cursor.string();
    if ((storage.options['line.delim'] ?? '\n') !== '\n')
      throw unsupported('lines that end in anything but \\n', place);
  } else if (cursor.accept('ROW FORMAT SERDE')) {
    const serde = cursor.string();
    if (!/\.(LazySimpleSerDe|ParquetHiveSerDe|OrcSerde)$/.test(serde))
      throw unsupported(`the SerDe ${serde}. Try USING csv or USING json`, place);
    if (cursor.accept('WITH SERDEPROPERTIES')) Object.assign(storage.options, options(cursor));
  } else if (cursor.accept('STORED AS')) {
    const name = cursor.accept('INPUTFORMAT') ? cursor.string() : cursor.identifier();
    if (cursor.accept('OUTPUTFORMAT')) cursor.string();
    const format = /(?:^|\.)(?:Mapred)?(text|parquet|orc)(?:file|InputFormat)?$/i.exec(name)?.[1].toLowerCase();
    if (!format) throw unsupported(`STORED AS ${name}. It stores TEXTFILE, PARQUET and ORC`, place);
    storage.storedAs = format === 'text' ? 'textfile' : format;
  } else return false;
  return true;
}

/** Hive keeps the settings of a file format among the table's properties. */
export function settledStorage(
  { provider = 'parquet', storedAs, options: given }: Storage,
  tableProperties: Record<string, string> = {},
) {
  if (provider !== 'hive') return { provider, options: given };
  const { fileformat = 'textfile', fielddelim, ...rest } = given;
  const settings = Object.entries(tableProperties).flatMap(([key, value]) => {
    if (/^(orc\.compress|parquet\.compression)$/i.test(key)) return [['compression', value]];
    return /^(skip\.header\.line\.count|serialization\.|field\.delim)/.test(key) ? [[key, value]] : [];
  });
  const all: Record<string, string> = {
    ...(fielddelim && { 'field.delim': fielddelim }),
    ...Object.fromEntries(settings),
    ...rest,
  };
  return { provider, storedAs: storedAs ?? fileformat.toLowerCase(), options: all };
}

/** Matches names against `[LIKE] 'a*|b'`, or every name if the statement ends here. */
export function namePattern(cursor: Cursor): (name: string) => boolean {
  const text = cursor.accept('LIKE') || cursor.peek().kind === 'string' ? cursor.string() : '*';
  return matching(text);
}

export function matching(pattern: string): (name: string) => boolean {
  const shape = new RegExp(
    `^(${pattern
      .trim()
      .replace(/[\\^$+?()[\]{}]/g, '\\$&')
      .replaceAll('*', '.*')})$`,
    'i',
  );
  return (name) => shape.test(name);
}
