/** What a task does with a database. */
import type { PartReader, PartWriter } from '../sources/source.ts';
import type { Field } from '../types/data-type.ts';
import type { Batch } from '../types/value.ts';
import { type Database, streamFrom, withConnection } from './database.ts';
import type { Dialect, Raw, RemoteColumn, Statement } from './dialect.ts';
import { decoderOf, encoderOf } from './values.ts';

export interface JdbcPart {
  database: Database;
  /** For errors. */
  table: string;
  statement: Statement;
  columns: RemoteColumn[];
  pageRows: number;
}

export const readJdbc: PartReader<JdbcPart> = ({ database, table, statement, columns, pageRows }, fields, tools) => {
  const decoders = columns.map((column, index) => decoderOf(column, fields[index].type, database.zone));
  const batches = streamFrom(database, `read ${table}`, async function* (connection): AsyncGenerator<Batch> {
    const { sessioninitstatement } = database.server.properties;
    if (sessioninitstatement) await connection.run(sessioninitstatement);
    for await (const rows of connection.stream(statement, pageRows, columns))
      yield { length: rows.length, columns: decoders.map((decode, index) => rows.map((row) => decode(row[index]))) };
  });
  return tools.load(
    batches,
    fields.map(({ type }) => type),
  );
};

export interface JdbcTarget {
  database: Database;
  /** For errors. */
  table: string;
  /** Quoted. */
  into: string;
  /** As the table spells them, in the order of the fields. */
  columns: string[];
  /** For an upsert: the places of the key's columns. */
  keys: number[] | undefined;
  batchRows: number;
  isolation: string | undefined;
}

/** Both protocols count a statement's values in 16 bits. */
const MAX_VALUES = 65_535;
/** Well below the smallest max_allowed_packet that MySQL has had as its default. */
const MAX_BATCH_BYTES = 1024 * 1024;

/** One transaction, so a task that fails leaves nothing for its next attempt to repeat. */
export const writeJdbc: PartWriter<JdbcTarget, void> = async (target, query, fields, tools) => {
  const { database, isolation, keys } = target;
  const batches = tools.batches(
    query,
    fields.map(({ type }) => type),
  );
  await withConnection(database, `write to ${target.table}`, async (connection, dialect) => {
    const encoders = fields.map(({ type }) => encoderOf(type, dialect, database.zone));
    const maxRows = Math.max(1, Math.min(target.batchRows, Math.floor(MAX_VALUES / fields.length)));
    const fullInsert = insertOf(target, fields, dialect, maxRows);
    /** By key, since one statement may not update a row twice: the last wins, as it does across statements. */
    const rows = new Map<unknown, Raw[]>();
    let bytes = 0;
    // The next batch is made while the database works on this one.
    let sent: Promise<unknown> = Promise.resolve();
    const send = async () => {
      const insert = rows.size === maxRows ? fullInsert : insertOf(target, fields, dialect, rows.size);
      const values = [...rows.values()].flat();
      rows.clear();
      bytes = 0;
      await sent;
      sent = connection.run(insert, values);
      sent.catch(() => {}); // it is thrown where it is awaited
    };

    if (isolation && isolation !== 'NONE') await connection.run(dialect.isolation(isolation));
    if (isolation !== 'NONE') await connection.run('START TRANSACTION');
    for await (const { length, columns } of batches) {
      for (let index = 0; index < length; index++) {
        const row = columns.map((values, column) => (values[index] === null ? null : encoders[column](values[index])));
        const key = keys?.map((column) => row[column]);
        rows.set(key && !key.includes(null) ? JSON.stringify(key) : row, row);
        for (const raw of row) bytes += raw === null || typeof raw === 'number' ? 8 : raw.length;
        if (rows.size >= maxRows || bytes >= MAX_BATCH_BYTES) await send();
      }
    }
    if (rows.size > 0) await send();
    await sent;
    if (isolation !== 'NONE') await connection.run('COMMIT');
  });
};

function insertOf({ into, columns, keys }: JdbcTarget, fields: Field[], dialect: Dialect, count: number): string {
  const names = columns.map(dialect.quote);
  const rows = Array.from({ length: count }, (_, row) =>
    fields.map(({ type }, column) => dialect.parameter(row * fields.length + column + 1, type)).join(', '),
  );
  const others = names.filter((_, column) => !keys?.includes(column));
  const conflict = keys
    ? ` ${dialect.onConflict(
        keys.map((column) => names[column]),
        others,
      )}`
    : '';
  return `INSERT INTO ${into} (${names.join(', ')}) VALUES (${rows.join('), (')})${conflict}`;
}
