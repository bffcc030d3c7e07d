/** The driver's part in writing to a database: save modes, and making the table. */
import { randomBytes } from 'node:crypto';
import { checkDistinct } from '../catalog/entries.ts';
import { SqlError } from '../errors.ts';
import { fieldsOf } from '../execution/execution.ts';
import type { SaveMode } from '../files/write.ts';
import type { Named, Plan } from '../plan/plan.ts';
import type { Session } from '../session/session.ts';
import type { Options } from '../sources/source.ts';
import { writeJdbc } from '../task-code.ts';
import { type Field, typeSql } from '../types/data-type.ts';
import { databaseOf, describeTable, dialectOf, findColumn, parseTableName, withConnection } from './database.ts';
import { type Connection, type Dialect, quoteName } from './dialect.ts';
import { badOption, choice, flag, wholeNumber } from './options.ts';
import type { JdbcTarget } from './task.ts';
import { describeServer } from './url.ts';

const ISOLATION_LEVELS = ['NONE', 'READ_UNCOMMITTED', 'READ_COMMITTED', 'REPEATABLE_READ', 'SERIALIZABLE'] as const;

export async function saveJdbc(session: Session, rows: Named, options: Options, mode: SaveMode): Promise<void> {
  const fields = fieldsOf(rows);
  checkDistinct(fields.map(({ name }) => name));
  const database = databaseOf(options);
  const dialect = await dialectOf(database);
  const table = options.dbtable?.trim();
  if (!table || table.startsWith('(') || options.query !== undefined)
    throw badOption('To write, name a table with the option dbtable. A query cannot be written to.');
  const name = parseTableName(table, dialect) ?? [table];
  const unstorable = fields.find(({ type }) => !dialect.columnType(type, { key: false, tableOptions: '' }));
  if (unstorable) {
    const message = `The column ${unstorable.name} is of type ${typeSql(unstorable.type)}, which the database lacks. Cast it, or use to_json.`;
    throw new SqlError('UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE', message);
  }
  const givenKeys = options.upsertkeys?.split(',').map((key) => findColumn(fields, key, 'The DataFrame').name);
  const upserts = flag(options, 'upsert', givenKeys !== undefined);
  const partitions = wholeNumber(options, 'numPartitions', 1);
  const plan: Plan = partitions
    ? { kind: 'repartition', input: rows.plan, partitions, by: [], shuffle: false }
    : rows.plan;
  const write = (target: JdbcTarget) => session.write({ ...rows, plan }, writeJdbc, target);
  const common = {
    database,
    table,
    batchRows: wholeNumber(options, 'batchsize', 1) ?? 1000,
    isolation: choice(options, 'isolationLevel', ISOLATION_LEVELS)?.replace('_', ' '),
  };
  const using = <T>(work: (connection: Connection) => Promise<T>) =>
    withConnection(database, `write to ${table}`, work);

  const targetIn = async (connection: Connection, parts: string[]): Promise<JdbcTarget> => {
    const existing = (await describeTable(connection, dialect, parts)) ?? [];
    const columns = fields.map((field) => findColumn(existing, field.name, table).name);
    const quoted = quoteName(dialect, parts);
    const keys = upserts ? pickKey(await dialect.uniqueKeys(connection, quoted), columns, givenKeys, table) : undefined;
    return { ...common, into: quoted, columns, keys };
  };
  const create = async (connection: Connection, parts: string[]) => {
    if (upserts && !givenKeys)
      throw badOption(`To make ${table} for an upsert, name its key with the option upsertKeys.`);
    await connection.run(createTable(dialect, parts, fields, upserts ? (givenKeys ?? []) : [], options));
  };

  const exists = await using(async (connection) => (await describeTable(connection, dialect, name)) !== undefined);
  if (exists && mode === 'ignore') return;
  if (exists && mode === 'errorifexists') {
    const message = `${table} already exists at ${describeServer(database.server)}. Use the mode append, overwrite or ignore.`;
    throw new SqlError('TABLE_OR_VIEW_ALREADY_EXISTS', message);
  }
  if (exists && (mode === 'append' || flag(options, 'truncate'))) {
    const target = await using(async (connection) => {
      const checked = await targetIn(connection, name);
      const cascade = flag(options, 'cascadeTruncate') && database.server.dialect === 'postgresql' ? ' CASCADE' : '';
      if (mode === 'overwrite') await connection.run(`TRUNCATE TABLE ${checked.into}${cascade}`);
      return checked;
    });
    await write(target);
    return;
  }

  // The old table stays whole, and can be read from, until the new one is full.
  const filled = exists ? [...name.slice(0, -1), `spindle_staging_${randomBytes(6).toString('hex')}`] : name;
  await using((connection) =>
    create(connection, filled).catch(async (error) => {
      // Another application that appends may have made it first.
      if (mode !== 'append' || !(await describeTable(connection, dialect, filled))) throw error;
    }),
  );
  try {
    await write(await using((connection) => targetIn(connection, filled)));
    if (exists) await using((connection) => dialect.replaceTable(connection, name, filled));
  } catch (error) {
    if (mode !== 'append')
      await using((connection) => connection.run(`DROP TABLE ${quoteName(dialect, filled)}`)).catch(() => {});
    throw error;
  }
}

/** Gives places in `columns`. Without a key to meet on, an upsert would only insert. */
function pickKey(keys: string[][], columns: string[], given: string[] | undefined, table: string): number[] {
  const signature = (names: string[]) =>
    names
      .map((name) => name.toLowerCase())
      .sort()
      .join('\0');
  const key = keys.find((names) =>
    given ? signature(names) === signature(given) : names.every((name) => columns.includes(name)),
  );
  if (key) return key.map((name) => columns.indexOf(name));
  const known = keys.map((names) => `(${names.join(', ')})`).join(', ') || 'none';
  throw badOption(
    `An upsert needs a primary or unique key of ${table} ${given ? `on (${given.join(', ')})` : 'whose columns are all written'}. Its keys: ${known}.`,
  );
}

const COLUMN_TYPE = /\s*(`(?:[^`]|``)+`|"[^"]+"|[^\s,]+)\s+(\w[\w ]*(?:\([\d\s,]+\))?[\w ]*)(?:,|$)/guy;

function createTable(dialect: Dialect, name: string[], fields: Field[], keys: string[], options: Options): string {
  const { createtableoptions: tableOptions = '', createtablecolumntypes: listed = '' } = options;
  const entries = [...listed.matchAll(COLUMN_TYPE)];
  if (
    entries
      .map(([whole]) => whole)
      .join('')
      .trim() !== listed.trim()
  )
    throw badOption('The option createTableColumnTypes must look like "name VARCHAR(64), price DECIMAL(9,2)".');
  const chosen = new Map(entries.map(([, column, type]) => [findColumn(fields, column, 'The DataFrame'), type]));
  const definitions = fields.map((field) => {
    const type = chosen.get(field) ?? dialect.columnType(field.type, { key: keys.includes(field.name), tableOptions });
    return `${dialect.quote(field.name)} ${type}${field.nullable === false ? ' NOT NULL' : ''}`;
  });
  if (keys.length > 0) definitions.push(`PRIMARY KEY (${keys.map(dialect.quote).join(', ')})`);
  return `CREATE TABLE ${quoteName(dialect, name)} (${definitions.join(', ')}) ${tableOptions}`;
}
