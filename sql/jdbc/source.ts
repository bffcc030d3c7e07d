/** A table or a query in a database, as the driver plans its reading. */
import { SqlError } from '../errors.ts';
import { parseSchema } from '../parser/parse.ts';
import type { Options, Source } from '../sources/source.ts';
import { readJdbc } from '../task-code.ts';
import { sameType } from '../types/data-type.ts';
import { databaseOf, describeTable, findColumn, parseTableName, withConnection } from './database.ts';
import { type Connection, type Dialect, fieldOf, quoteName, type RemoteColumn } from './dialect.ts';
import { badOption, flag, wholeNumber } from './options.ts';
import { rangesOf } from './partitions.ts';
import { bind, conditionOf, type Fragment, joined } from './pushdown.ts';
import type { JdbcPart } from './task.ts';
import { describeServer } from './url.ts';

const DEFAULT_PAGE_ROWS = 8192;

/** What follows FROM, with its columns. */
async function resolve(connection: Connection, dialect: Dialect, { dbtable, query, preparequery = '' }: Options) {
  const text = query === undefined ? dbtable.trim() : `(${query.replace(/[\s;]+$/, '')}\n) spindle_query`;
  const name = parseTableName(text, dialect);
  if (!name && !text.startsWith('(') && text.length < 64) {
    // A name such as `order items` comes before the same text as SQL.
    const columns = await describeTable(connection, dialect, [text]).catch(() => undefined);
    if (columns) return { from: dialect.quote(text), columns };
  }
  const from = name ? quoteName(dialect, name) : text;
  return { from, columns: await connection.describe(`${preparequery} SELECT * FROM ${from}\nWHERE 1 = 0`) };
}

/** `predicates` are conditions in the database's SQL, one for each partition. */
export async function jdbcSource(
  options: Options,
  sessionZone: string,
  predicates?: readonly string[],
): Promise<Source> {
  const database = databaseOf(options);
  const { zone } = database;
  if ((options.dbtable === undefined) === (options.query === undefined) || !(options.dbtable ?? options.query).trim())
    throw badOption('Give one of the options dbtable and query.');
  const table = options.query !== undefined || options.dbtable.trim().startsWith('(') ? 'a query' : options.dbtable;
  const { from, columns, dialect } = await withConnection(database, `read ${table}`, async (connection, dialect) => {
    if (options.sessioninitstatement) await connection.run(options.sessioninitstatement);
    return { ...(await resolve(connection, dialect, options)), dialect };
  });
  const twice = columns.find(({ name }, index) => columns.findIndex((other) => other.name === name) < index);
  if (twice)
    throw new SqlError('COLUMN_ALREADY_EXISTS', `The query gives two columns named ${twice.name}. Give one an alias.`);

  const custom = new Map<RemoteColumn, RemoteColumn['type']>(
    (options.customschema ? parseSchema(options.customschema) : []).map(({ name, type }) => [
      findColumn(columns, name, table),
      type,
    ]),
  );
  const comparable = columns.filter((column) => sameType(custom.get(column) ?? column.type, column.type));
  const partitions: Fragment[] | undefined =
    predicates?.map((text) => [`${text}\n`]) ??
    rangesOf(options, columns, table, dialect, { session: sessionZone, database: zone });
  const pageRows = wholeNumber(options, 'fetchsize', 0) || DEFAULT_PAGE_ROWS;
  const [pushesFilters, pushesLimit] = ['pushDownPredicate', 'pushDownLimit'].map((name) => flag(options, name, true));

  return {
    name: `${table} at ${describeServer(database.server)}`,
    fields: columns.map((column) => ({ ...fieldOf(column), type: custom.get(column) ?? column.type })),
    async scan({ fields, filters, limit }) {
      const conditions = filters.map((filter) =>
        pushesFilters ? conditionOf(filter, comparable, dialect, zone) : undefined,
      );
      const pushed = conditions.flatMap((condition) => (condition ? [condition.fragment] : []));
      const wanted = fields.map(({ name }) => findColumn(columns, name, table));
      const select = `SELECT ${wanted.map(({ name }) => dialect.quote(name)).join(', ') || '1'}`;
      const limits = limit !== undefined && pushesLimit && conditions.every((condition) => condition?.exact);
      const rest = (all: Fragment[]): Fragment => [
        ...(all.length > 0 ? ['\nWHERE (', ...joined(all, ') AND ('), ')'] : []),
        limits ? `\nLIMIT ${limit}` : '',
      ];
      const parts = (partitions?.map((range) => [...pushed, range]) ?? [pushed]).map(
        (all): JdbcPart => ({
          database,
          table,
          pageRows,
          columns: wanted,
          statement: bind([`${options.preparequery ?? ''} ${select} FROM ${from}`, ...rest(all)], dialect, zone),
        }),
      );
      const details = `${select}${bind(rest(pushed), dialect, zone).text.replaceAll('\n', ' ')}`;
      return { parts, read: readJdbc, details };
    },
  };
}
