/** MySQL and MariaDB, with the types and properties of Connector/J. */
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import mysql, { type FieldPacket, type SslOptions, type TypeCast } from 'mysql2';
import { codeOf } from '../../protocol/errors.ts';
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
import { badOption, choice, flag, wholeNumber } from './options.ts';
import type { Server } from './url.ts';

const { Types } = mysql;
const [UNSIGNED, BINARY_CHARSET, UNFIXED_DECIMALS] = [32, 63, 31];

/** Signed, then unsigned. */
const NUMBERS = new Map<number, [types.DataType, types.DataType]>([
  [Types.TINY, [types.TINYINT, types.SMALLINT]],
  [Types.SHORT, [types.SMALLINT, types.INT]],
  [Types.INT24, [types.INT, types.INT]],
  [Types.LONG, [types.INT, types.BIGINT]],
  [Types.LONGLONG, [types.BIGINT, types.decimal(20, 0)]],
]);

function columnOf(field: FieldPacket, properties: Options): RemoteColumn {
  const { name, columnType = 0, columnLength = 0, decimals } = field;
  const unsigned = Number(field.flags) & UNSIGNED ? 1 : 0;
  const timestamp = flag(properties, 'preferTimestampNTZ') ? types.TIMESTAMP_NTZ : types.TIMESTAMP;
  const zeroDates = choice(properties, 'zeroDateTimeBehavior', ['exception', 'convertToNull', 'round']);
  const calendar = zeroDates === 'convertToNull' ? { hidesNulls: true } : { compares: 'all' as const };
  if (
    columnLength === 1 &&
    (columnType === Types.BIT || (columnType === Types.TINY && !unsigned && flag(properties, 'tinyInt1isBit', true)))
  )
    return { name, type: types.BOOLEAN, compares: 'all' };
  const integer = NUMBERS.get(columnType)?.[unsigned];
  if (integer) return { name, type: integer, compares: 'all' };
  switch (columnType) {
    case Types.FLOAT:
      return { name, type: unsigned ? types.DOUBLE : types.FLOAT };
    case Types.DOUBLE:
      return { name, type: types.DOUBLE, compares: decimals >= UNFIXED_DECIMALS ? 'all' : undefined };
    case Types.DECIMAL:
    case Types.NEWDECIMAL: {
      const precision = columnLength - (decimals > 0 ? 1 : 0) - (1 - unsigned);
      return {
        name,
        type: boundedDecimal(precision, decimals),
        compares: precision <= 38 && decimals <= 30 ? 'all' : undefined,
      };
    }
    case Types.DATE:
      return { name, type: types.DATE, ...calendar };
    case Types.DATETIME:
      return { name, type: timestamp, ...calendar };
    case Types.TIMESTAMP:
      return { name, type: types.TIMESTAMP, ...calendar };
    case Types.TIME:
      return { name, type: timestamp, form: 'time-of-day' };
    case Types.YEAR:
      return flag(properties, 'yearIsDateType', true)
        ? { name, type: types.DATE, form: 'year' }
        : { name, type: types.SMALLINT };
    case Types.GEOMETRY:
      return { name, type: types.BINARY, form: 'geometry' };
    case Types.JSON:
    case Types.NULL:
      return { name, type: types.STRING };
    default:
      // MariaDB names types such as UUID here. They do not compare as text.
      if (field.characterSet !== BINARY_CHARSET)
        return { name, type: types.STRING, compares: field.extendedTypeName ? undefined : 'text' };
      return { name, type: types.BINARY };
  }
}

/** mysql2 would turn one into points. */
const geometryAsBytes: TypeCast = (field, next) => (field.type === 'GEOMETRY' ? field.buffer() : next());

/** To try in order. Undefined is no TLS. */
function tlsChoices(properties: Options): (SslOptions | undefined)[] {
  const modes = [
    'disabled',
    'disable',
    'preferred',
    'required',
    'trust',
    'verify-ca',
    'verify-identity',
    'verify-full',
  ] as const;
  let mode = choice(properties, 'sslMode', modes);
  if (!mode && !flag(properties, 'useSSL', true)) mode = 'disabled';
  if (!mode && (flag(properties, 'verifyServerCertificate') || properties.serversslcert)) mode = 'verify-ca';
  mode ??= flag(properties, 'requireSSL') || flag(properties, 'useSSL') ? 'required' : 'preferred';
  if (mode.startsWith('disable')) return [undefined];
  const ca = properties.serversslcert && readFileSync(properties.serversslcert);
  const tls = { ca, rejectUnauthorized: mode.startsWith('verify'), verifyIdentity: /identity|full/.test(mode) };
  return mode === 'preferred' ? [tls, undefined] : [tls];
}

async function open(address: Server['hosts'][number], { database, properties }: Server, ssl: SslOptions | undefined) {
  // mysql2 would check the certificate against the name localhost.
  if (ssl?.verifyIdentity && isIP(address.host))
    throw badOption(`To verify the server's identity, the URL must give its name, not the address ${address.host}.`);
  // With no TLS, MySQL 8 and later take a password only under the server's public key.
  const key = {
    allowPublicKeyRetrieval: flag(properties, 'allowPublicKeyRetrieval'),
    serverPublicKey: properties.serverrsapublickeyfile && readFileSync(properties.serverrsapublickeyfile, 'utf8'),
  };
  const link = mysql.createConnection({
    ...address,
    ...key,
    database,
    ssl,
    user: properties.user,
    password: properties.password,
    connectTimeout: wholeNumber(properties, 'connectTimeout', 0) ?? 30_000,
    // Whatever the URL's characterEncoding says: the server converts, and this loses nothing.
    charset: 'utf8mb4',
    rowsAsArray: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
    dateStrings: true,
    jsonStrings: true,
    flags: ['-LOCAL_FILES'],
  });
  // Each command reports its own failure, but an 'error' that nobody hears would end the process.
  link.on('error', () => {});
  await link
    .promise()
    .connect()
    .catch((error) => {
      link.destroy();
      throw error;
    });
  return link;
}

async function connect(address: Server['hosts'][number], server: Server): Promise<Connection> {
  const { properties } = server;
  const [first, ...fallbacks] = tlsChoices(properties);
  const link = await open(address, server, first).catch((error) => {
    if (fallbacks.length === 0 || !/^(HANDSHAKE|ERR_SSL)/.test(codeOf(error) ?? '')) throw error;
    return open(address, server, fallbacks[0]);
  });
  const client = link.promise();
  let streaming = false;
  const connection: Connection = {
    async run(text, values) {
      const [rows] = await (values ? client.execute(text, values) : client.query(text));
      return Array.isArray(rows) ? (rows as Raw[][]) : [];
    },
    describe: async (text) => (await client.execute(text))[1].map((field) => columnOf(field, properties)),
    async *stream({ text, values }, pageRows, columns) {
      const hasGeometry = columns.some(({ form }) => form === 'geometry');
      let page: Raw[][] = [];
      let failure: unknown;
      let wake = () => {};
      const stop = (error?: unknown) => {
        failure ??= error;
        streaming = false;
        wake();
      };
      streaming = true;
      link.once('error', stop);
      link
        .execute({ sql: text, ...(hasGeometry && { typeCast: geometryAsBytes }) }, values)
        .on('result', (row) => {
          if (page.push(row as never) < pageRows) return;
          link.pause();
          wake();
        })
        .on('error', stop)
        .on('end', () => stop());
      while (streaming || page.length > 0 || failure) {
        if (streaming && page.length < pageRows) await new Promise<void>((resolve) => (wake = resolve));
        if (failure) throw failure;
        const full = page;
        page = [];
        link.resume();
        if (full.length > 0) yield full;
      }
    },
    // A polite end would wait for the rest of the rows.
    close: async () => (streaming ? link.destroy() : client.end().catch(() => link.destroy())),
  };
  try {
    // A value that does not fit is an error, not cut short. A reader that is busy is waited for.
    await connection.run(
      "SET SESSION sql_mode = CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES'), net_write_timeout = 3600",
    );
    if (properties.sessionvariables) await connection.run(`SET SESSION ${properties.sessionvariables}`);
    const seconds = wholeNumber(properties, 'queryTimeout', 0);
    if (seconds) {
      const [[version]] = await connection.run('SELECT VERSION()');
      await connection.run(
        `SET SESSION ${/MariaDB/.test(String(version)) ? `max_statement_time = ${seconds}` : `max_execution_time = ${1000 * seconds}`}`,
      );
    }
  } catch (error) {
    link.destroy();
    throw error;
  }
  return connection;
}

const COLUMN_TYPES: Partial<Record<types.DataType['kind'], string>> = {
  boolean: 'BIT(1)',
  tinyint: 'TINYINT',
  smallint: 'SMALLINT',
  int: 'INTEGER',
  bigint: 'BIGINT',
  float: 'FLOAT',
  double: 'DOUBLE PRECISION',
  date: 'DATE',
  time: 'TIME(6)',
  // Spark's TIMESTAMP would drop the fraction, and ends in 2038.
  timestamp: 'DATETIME(6)',
  timestamp_ntz: 'DATETIME(6)',
};

export const dialect: Dialect = {
  connect,
  quote: (name) => `\`${name.replaceAll('`', '``')}\``,
  fold: (name) => name,
  parameter(_position, type) {
    // Text that is compared with a number would be read as a double.
    if (type.kind === 'bigint') return 'CAST(? AS SIGNED)';
    return type.kind === 'decimal' && type.scale <= 30 ? `CAST(? AS DECIMAL(${type.precision},${type.scale}))` : '?';
  },
  operand(name, { type }, values) {
    if (type.kind === 'boolean') return `(${name} <> 0)`;
    // The server refuses to compare a column with text that its character set lacks.
    return values.some((value) => typeof value === 'string' && /[^\0-\x7f]/.test(value))
      ? `CONVERT(${name} USING utf8mb4)`
      : name;
  },
  columnType(type, { key, tableOptions }) {
    if (type.kind === 'decimal') return `DECIMAL(${type.precision},${type.scale})`;
    if (type.kind === 'binary') return key ? 'VARBINARY(255)' : 'LONGBLOB';
    if (type.kind !== 'string') return COLUMN_TYPES[type.kind];
    const charset = /CHARSET|CHARACTER SET|COLLATE/i.test(tableOptions)
      ? ''
      : ` CHARACTER SET utf8mb4${key ? ' COLLATE utf8mb4_bin' : ''}`;
    return (key ? 'VARCHAR(255)' : 'LONGTEXT') + charset;
  },
  onConflict: (keys, others) =>
    `ON DUPLICATE KEY UPDATE ${(others.length > 0 ? others : keys).map((name) => `${name} = VALUES(${name})`).join(', ')}`,
  async uniqueKeys(connection, table) {
    const rows = await connection.run(`SHOW INDEX FROM ${table} WHERE Non_unique = 0`);
    return groupKeys(rows.map((row) => [row[2], row[4]]));
  },
  async replaceTable(connection, table, staging) {
    const old = [...staging.slice(0, -1), `${staging.at(-1)}_old`];
    const [name, next, previous] = [table, staging, old].map((parts) => quoteName(dialect, parts));
    await connection.run(`RENAME TABLE ${name} TO ${previous}, ${next} TO ${name}`);
    await connection.run(`DROP TABLE ${previous}`).catch(async (error) => {
      // Foreign keys followed the old table to its new name.
      await connection.run(`RENAME TABLE ${name} TO ${next}, ${previous} TO ${name}`);
      throw error;
    });
  },
  isolation: (level) => `SET SESSION TRANSACTION ISOLATION LEVEL ${level}`,
  isMissingTable: (code) => code === 'ER_NO_SUCH_TABLE',
  hasSpecialFloats: false,
  hasOffsets: false,
};
