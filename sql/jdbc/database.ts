/** Connections whose errors say where they came from, and hold no password. */
import { codeOf, messageOf, SpindleError } from '../../protocol/errors.ts';
import { SqlError } from '../errors.ts';
import { Zone } from '../runtime/calendar.ts';
import type { Options } from '../sources/source.ts';
import { type Connection, type Dialect, quoteName } from './dialect.ts';
import { badOption } from './options.ts';
import { describeServer, parseUrl, type Server } from './url.ts';

/** Plain data, which travels to tasks. */
export interface Database {
  server: Server;
  /** In which times without an offset are on the wall clock. */
  zone: string;
}

/** Like a Java driver, it goes by the zone of the process, unless the URL names another. */
export function databaseOf(options: Options): Database {
  const { url, ...properties } = options;
  if (!url) throw badOption('The option url is missing. Give one such as jdbc:mysql://host:3306/database.');
  const server = parseUrl(url, properties);
  const named = server.properties.connectiontimezone ?? server.properties.servertimezone ?? 'LOCAL';
  // An unescaped + in a URL is often read as a space.
  const zone = /^(LOCAL|SERVER)$/i.test(named)
    ? Intl.DateTimeFormat().resolvedOptions().timeZone
    : named.replace(' ', '+');
  Zone.of(zone);
  return { server, zone };
}

export async function dialectOf({ server }: Database): Promise<Dialect> {
  return (await (server.dialect === 'mysql' ? import('./mysql.ts') : import('./postgresql.ts'))).dialect;
}

function reasonOf(error: unknown, { properties }: Server): string {
  const detail = (error as { detail?: string } | undefined)?.detail;
  const text = [messageOf(error) || codeOf(error), detail].filter(Boolean).join('. ').replace(/\.$/, '');
  const secrets = Object.entries(properties).filter(([name, value]) => /password/.test(name) && value.length >= 4);
  return secrets.reduce((rest, [, secret]) => rest.replaceAll(secret, '*********'), text);
}

async function connect({ server, zone }: Database, dialect: Dialect): Promise<Connection> {
  let failure: unknown;
  for (const address of server.hosts) {
    try {
      return await dialect.connect(address, server, zone);
    } catch (error) {
      if (error instanceof SpindleError) throw error;
      failure = error;
    }
  }
  const user = server.properties.user ? ` as ${server.properties.user}` : ' with no user given';
  const message = `Cannot connect to ${describeServer(server)}${user}: ${reasonOf(failure, server)}.`;
  throw new SpindleError('JDBC_CONNECTION_FAILED', message);
}

/** The driver's own error is not kept as the cause: it can carry the statement's values. */
export function explain(error: unknown, { server }: Database, doing: string): unknown {
  if (error instanceof SpindleError) return error;
  return new SpindleError('JDBC_FAILED', `Cannot ${doing} at ${describeServer(server)}: ${reasonOf(error, server)}.`);
}

/** `doing` completes "Cannot …". */
export async function withConnection<T>(
  database: Database,
  doing: string,
  work: (connection: Connection, dialect: Dialect) => Promise<T>,
): Promise<T> {
  const dialect = await dialectOf(database);
  const connection = await connect(database, dialect);
  try {
    return await work(connection, dialect);
  } catch (error) {
    throw explain(error, database, doing);
  } finally {
    await connection.close();
  }
}

/** As `withConnection`, for work that yields. */
export async function* streamFrom<T>(
  database: Database,
  doing: string,
  work: (connection: Connection, dialect: Dialect) => AsyncIterable<T>,
): AsyncGenerator<T> {
  const dialect = await dialectOf(database);
  const connection = await connect(database, dialect);
  try {
    yield* work(connection, dialect);
  } catch (error) {
    throw explain(error, database, doing);
  } finally {
    await connection.close();
  }
}

const NAME_PART = /\s*(?:`((?:[^`]|``)+)`|"((?:[^"]|"")+)"|([\p{L}\p{N}_$]+))\s*(?:\.(?!$)|$)/guy;

/** The parts of `schema.table`, each quoted or not. Undefined if the text is anything else. */
export function parseTableName(text: string, dialect: Dialect): string[] | undefined {
  const matches = [...text.matchAll(NAME_PART)];
  if (matches.map(([whole]) => whole).join('') !== text || matches.length === 0) return undefined;
  return matches.map(
    ([, ticked, quoted, bare]) => ticked?.replaceAll('``', '`') ?? quoted?.replaceAll('""', '"') ?? dialect.fold(bare),
  );
}

/** Undefined if there is no such table. */
export async function describeTable(connection: Connection, dialect: Dialect, name: string[]) {
  try {
    return await connection.describe(`SELECT * FROM ${quoteName(dialect, name)} WHERE 1 = 0`);
  } catch (error) {
    if (dialect.isMissingTable(codeOf(error))) return undefined;
    throw error;
  }
}

/** The one of `columns` that `name` means: by its exact spelling, or else in any case. */
export function findColumn<T extends { name: string }>(columns: readonly T[], name: string, table: string): T {
  const bare = name.trim().replace(/^(["`])(.*)\1$/s, '$2');
  const found =
    columns.find((column) => column.name === name) ??
    columns.find((column) => column.name.toLowerCase() === bare.toLowerCase());
  if (found) return found;
  const names = columns.map((column) => column.name).join(', ');
  throw new SqlError('COLUMN_NOT_DEFINED_IN_TABLE', `${table} has no column "${name}". Its columns: ${names}.`);
}
