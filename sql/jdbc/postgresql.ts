/** PostgreSQL, with the types and properties of its JDBC driver. Every value travels as text. */
import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import pg, { type FieldDef } from 'pg';
import Cursor from 'pg-cursor';
import { messageOf } from '../../protocol/errors.ts';
import { Zone } from '../runtime/calendar.ts';
import type { Options } from '../sources/source.ts';
import * as types from '../types/data-type.ts';
import {
  boundedDecimal,
  type Connection,
  type Dialect,
  groupKeys,
  quoteName,
  type Raw,
  type RemoteColumn,
} from './dialect.ts';
import { choice, flag, wholeNumber } from './options.ts';
import type { Server } from './url.ts';

const AS_TEXT = { rowMode: 'array', types: { getTypeParser: () => String } } as const;

const PLAIN = new Map<string, types.DataType>([
  ['bool', types.BOOLEAN],
  ['int2', types.SMALLINT],
  ['int4', types.INT],
  ['int8', types.BIGINT],
  ['float4', types.FLOAT],
  ['float8', types.DOUBLE],
  ['date', types.DATE],
  ['timestamptz', types.TIMESTAMP],
]);

/** `modifier` is the type's length, or its precision and scale. */
function kindOf(type: string, modifier: number, properties: Options): Omit<RemoteColumn, 'name'> {
  const timestamp = flag(properties, 'preferTimestampNTZ') ? types.TIMESTAMP_NTZ : types.TIMESTAMP;
  const plain = PLAIN.get(type);
  // Infinite dates are read as the years 1 and 9999, which compare alike with all between.
  if (plain) return { type: plain, compares: 'all' };
  switch (type) {
    case 'numeric': {
      if (modifier < 0) return { type: types.decimal(38, 18) };
      const [precision, scale] = [(modifier - 4) >> 16, ((modifier - 4) << 21) >> 21];
      return { type: boundedDecimal(precision, scale), compares: Math.max(precision, scale) <= 38 ? 'all' : undefined };
    }
    case 'timestamp':
      return { type: timestamp, compares: 'all' };
    case 'time':
      return { type: timestamp, form: 'time-of-day' };
    case 'timetz':
      return { type: types.TIMESTAMP, form: 'time-of-day' };
    case 'oid':
      return { type: types.BIGINT };
    case 'money':
      return { type: types.DOUBLE, form: 'money' };
    case 'bytea':
      return { type: types.BINARY };
    case 'bit':
    case 'varbit':
      return type === 'bit' && modifier === 1 ? { type: types.BOOLEAN } : { type: types.BINARY, form: 'bits' };
    default:
      return { type: types.STRING, compares: type === 'text' || type === 'varchar' ? 'equality' : undefined };
  }
}

const TYPE_NAMES = `
  SELECT coalesce(base.typname, element.typname, own.typname), CASE WHEN element.oid IS NULL THEN 0 ELSE greatest(attndims, 1) END
  FROM unnest($1::oid[], $2::oid[], $3::int[]) WITH ORDINALITY AS field(type, relation, attribute, place)
  JOIN pg_type own ON own.oid = field.type
  LEFT JOIN pg_type element ON element.typarray = own.oid AND element.typdelim = ','
  LEFT JOIN pg_type base ON base.oid = element.typbasetype
  LEFT JOIN pg_attribute ON attrelid = field.relation AND attnum = field.attribute
  ORDER BY place`;

async function columnsOf(connection: Connection, fields: FieldDef[], properties: Options): Promise<RemoteColumn[]> {
  const lists = (['dataTypeID', 'tableID', 'columnID'] as const).map((key) => `{${fields.map((field) => field[key])}}`);
  const rows = await connection.run(TYPE_NAMES, lists);
  return fields.map(({ name, dataTypeModifier }, index) => {
    const column = { name, ...kindOf(String(rows[index][0]), dataTypeModifier, properties) };
    for (let depth = Number(rows[index][1]); depth > 0; depth--)
      Object.assign(column, { type: types.arrayOf(column.type), compares: undefined });
    return column;
  });
}

/** To try in order. */
function tlsChoices(properties: Options): (ConnectionOptions | false)[] {
  const modes = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
  const mode =
    choice(properties, 'sslmode', modes) ??
    (properties.ssl === '' || flag(properties, 'ssl') ? 'verify-full' : 'prefer');
  if (mode === 'disable') return [false];
  const [ca, cert, key] = ['sslrootcert', 'sslcert', 'sslkey'].map(
    (name) => properties[name] && readFileSync(properties[name]),
  );
  const tls: ConnectionOptions = {
    ca,
    cert,
    key,
    passphrase: properties.sslpassword,
    rejectUnauthorized: mode.startsWith('verify'),
  };
  if (mode === 'verify-ca') tls.checkServerIdentity = () => undefined;
  return mode === 'allow' || mode === 'prefer' ? [tls, false] : [tls];
}

async function open(
  address: Server['hosts'][number],
  { database, properties }: Server,
  ssl: ConnectionOptions | false,
) {
  const client = new pg.Client({
    ...address,
    database,
    // Without the host, the certificate of a server that is given by its address is checked against localhost.
    ssl: ssl && { ...ssl, host: address.host },
    user: properties.user,
    password() {
      if (properties.password === undefined) throw new Error('the server wants a password, and none was given');
      return properties.password;
    },
    options: properties.options,
    application_name: properties.applicationname ?? 'Spindle',
    connectionTimeoutMillis: 1000 * (wholeNumber(properties, 'connectTimeout', 0) ?? 30),
    statement_timeout: 1000 * (wholeNumber(properties, 'queryTimeout', 0) ?? 0),
    keepAlive: true,
  });
  // Each query reports its own failure, but an 'error' that nobody hears would end the process.
  client.on('error', () => {});
  await client.connect().catch(async (error) => {
    await client.end();
    throw error;
  });
  return client;
}

/** PostgreSQL reads the sign of an offset the other way round. */
function zoneName(zone: string): string {
  if (!/^(UTC|GMT|UT)?[+-]/.test(zone)) return Zone.of(zone).isUtc ? 'UTC' : zone;
  return String(Zone.of(zone).offsetAt(0) / 3600);
}

async function connect(address: Server['hosts'][number], server: Server, zone: string): Promise<Connection> {
  const { properties } = server;
  const [first, ...fallbacks] = tlsChoices(properties);
  const client = await open(address, server, first).catch((error) => {
    if (fallbacks.length === 0 || !/SSL/.test(messageOf(error))) throw error;
    return open(address, server, fallbacks[0]);
  });
  // The extended protocol takes one statement only.
  const query = (text: string, values?: Raw[], name?: string) =>
    client.query({ ...AS_TEXT, text, values, name, ...{ queryMode: 'extended' } });
  /** Only a statement that comes twice in a row is worth keeping on the server. */
  let last = { text: '', name: '' };
  let prepared = 0;
  const connection: Connection = {
    async run(text, values) {
      if (!values) return (await client.query({ ...AS_TEXT, text })).rows ?? [];
      last = { text, name: text === last.text ? last.name || `spindle_${prepared++}` : '' };
      return (await query(text, values, last.name || undefined)).rows;
    },
    describe: async (text) => columnsOf(connection, (await query(text)).fields, properties),
    async *stream({ text, values }, pageRows) {
      const cursor = client.query(new Cursor<Raw[]>(text, values, AS_TEXT));
      for (let page = await cursor.read(pageRows); page.length > 0; ) {
        const next = cursor.read(pageRows);
        next.catch(() => {}); // the reader may stop before it gets this far
        yield page;
        page = await next;
      }
    },
    close: () => client.end().catch(() => {}),
  };
  const settings = { DateStyle: 'ISO', extra_float_digits: '3', bytea_output: 'hex', TimeZone: zoneName(zone) };
  const pairs = Object.entries({
    ...settings,
    ...(properties.currentschema && { search_path: properties.currentschema }),
  });
  const calls = pairs.map((_, index) => `set_config($${2 * index + 1}, $${2 * index + 2}, false)`);
  await connection.run(`SELECT ${calls.join(', ')}`, pairs.flat()).catch(async (error) => {
    await connection.close();
    throw error;
  });
  return connection;
}

const COLUMN_TYPES: Partial<Record<types.DataType['kind'], string>> = {
  boolean: 'BOOLEAN',
  tinyint: 'SMALLINT',
  smallint: 'SMALLINT',
  int: 'INTEGER',
  bigint: 'BIGINT',
  float: 'FLOAT4',
  double: 'FLOAT8',
  string: 'TEXT',
  binary: 'BYTEA',
  date: 'DATE',
  time: 'TIME',
  timestamp: 'TIMESTAMP WITH TIME ZONE',
  timestamp_ntz: 'TIMESTAMP',
};

function columnType(type: types.DataType): string | undefined {
  if (type.kind === 'decimal') return `NUMERIC(${type.precision},${type.scale})`;
  const element = type.kind === 'array' && columnType(type.element);
  return element ? `${element}[]` : COLUMN_TYPES[type.kind];
}

const UNIQUE_KEYS = `
  SELECT indexrelid, attname FROM pg_index
  JOIN pg_attribute ON attrelid = indrelid AND attnum = ANY (indkey[0 : indnkeyatts - 1])
  WHERE indrelid = $1::regclass AND indisunique AND indpred IS NULL AND indexprs IS NULL
  ORDER BY indisprimary DESC, indexrelid, attnum`;

export const dialect: Dialect = {
  connect,
  quote: (name) => `"${name.replaceAll('"', '""')}"`,
  fold: (name) => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()),
  // Text with no type becomes whatever the column is: a uuid, json or an enum.
  parameter: (position, type) =>
    types.isNumeric(type) || types.isDatetime(type) ? `$${position}::${columnType(type)}` : `$${position}`,
  operand: (name) => name,
  columnType,
  onConflict: (keys, others) =>
    `ON CONFLICT (${keys.join(', ')}) DO ${others.length > 0 ? `UPDATE SET ${others.map((name) => `${name} = EXCLUDED.${name}`).join(', ')}` : 'NOTHING'}`,
  uniqueKeys: async (connection, table) =>
    groupKeys((await connection.run(UNIQUE_KEYS, [table])).map((row) => [row[0], row[1]])),
  async replaceTable(connection, table, staging) {
    // Statements that are sent together are one transaction.
    const rename = `ALTER TABLE ${quoteName(dialect, staging)} RENAME TO ${quoteName(dialect, table.slice(-1))}`;
    await connection.run(`DROP TABLE ${quoteName(dialect, table)}; ${rename}`);
  },
  isolation: (level) => `SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL ${level}`,
  isMissingTable: (code) => code === '42P01',
  hasSpecialFloats: true,
  hasOffsets: true,
};
