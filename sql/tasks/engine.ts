/** The DuckDB of one task thread. It runs on one thread too, since a task has one core. */
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import duckdb from '@duckdb/node-bindings';
import { taskHost } from '../../core/shared/task-host.ts';
import { messageOf, SpindleError } from '../../protocol/errors.ts';
import { MB } from '../../protocol/units.ts';
import { SqlError } from '../errors.ts';
import { duckType } from '../runtime/duck-sql.ts';
import type { DataType } from '../types/data-type.ts';
import type { Batch, Value } from '../types/value.ts';
import { logicalType, readVector, writeVector } from './vectors.ts';

/** With less, DuckDB cannot spill. */
const LEAST_MEMORY = 128 * MB;
const FROM_JAVASCRIPT = 'thrown by JavaScript';

const FAULTS: [pattern: RegExp, code: string, message?: string][] = [
  [
    /More than one row returned by a subquery/,
    'SCALAR_SUBQUERY_TOO_MANY_ROWS',
    'A subquery that is a value gave more than one row.',
  ],
  [/^Out of Range Error/, 'ARITHMETIC_OVERFLOW'],
  [/^Conversion Error/, 'CAST_OVERFLOW'],
  [/^(Not implemented|Binder|Parser) Error/, 'UNSUPPORTED_FEATURE'],
];

function translated(error: unknown): unknown {
  if (!(error instanceof Error) || !/^[\w ]+ Error: /.test(error.message)) return error;
  const text = error.message.split('\n')[0];
  const [, code, message] = /^Invalid Input Error: \[([A-Z_.]+)\] (.*)$/s.exec(error.message) ?? [];
  if (code) return new SqlError(code, message);
  const fault = FAULTS.find(([pattern]) => pattern.test(text));
  const cause = text.replace(/^[\w ]+ Error: /, '');
  if (fault)
    return new SqlError(
      fault[1],
      fault[2] ?? (fault[1] === 'UNSUPPORTED_FEATURE' ? `Spindle cannot run this query: ${cause}` : cause),
    );
  if (!text.startsWith('Out of Memory')) return new SpindleError('SQL_ENGINE', cause);
  return new SpindleError(
    'OUT_OF_MEMORY',
    `A SQL task ran out of memory: ${cause}. Raise --executor-memory or spark.sql.shuffle.partitions.`,
  );
}

function batchOf(chunk: duckdb.DataChunk, types: DataType[]): Batch {
  const length = duckdb.data_chunk_get_size(chunk);
  return { length, columns: types.map((type, i) => readVector(duckdb.data_chunk_get_vector(chunk, i), type, length)) };
}

export interface ScalarFunction {
  name: string;
  types: DataType[];
  result: DataType;
  volatile: boolean;
}

export class Engine {
  private static opening: Promise<Engine> | undefined;
  /** DuckDB keeps a function for good, so each name leads here, to what the running task means by it. */
  private readonly bodies = new Map<string, ((...args: Value[]) => Value) | undefined>();
  private readonly tables: string[] = [];
  private thrown: unknown;
  /** A query that failed, or a stream, leaves its transaction open until the next query. */
  private inTransaction = false;

  private constructor(private readonly connection: duckdb.Connection) {}

  static ofThisThread(): Promise<Engine> {
    const host = taskHost();
    const open = async () => {
      const config = duckdb.create_config();
      const settings = {
        threads: 1,
        memory_limit: `${Math.floor(Math.max(LEAST_MEMORY, host.nativeMemory))}B`,
        temp_directory: join(host.scratchDir, `sql-spill-${randomUUID()}`),
        autoinstall_known_extensions: false,
        autoload_known_extensions: false,
        // Files are read once, and the system caches them anyway.
        enable_external_file_cache: false,
        max_expression_depth: 10_000,
      };
      for (const [name, value] of Object.entries(settings)) duckdb.set_config(config, name, String(value));
      const connection = await duckdb.connect(await duckdb.open(':memory:', config));
      await duckdb.query(connection, "SET TimeZone = 'UTC'");
      return new Engine(connection);
    };
    return host.uninterrupted(
      () => (Engine.opening ??= open()),
      () => {},
    );
  }

  /** Gives the number of rows that it wrote. */
  async run(statement: string): Promise<number> {
    return duckdb.rows_changed(await this.query(statement));
  }

  /** For a result that is going to be held in memory anyway. */
  async whole(query: string, types: DataType[]): Promise<Iterable<Batch>> {
    const result = await this.query(query);
    return (function* () {
      for (let i = 0, count = duckdb.result_chunk_count(result); i < count; i++)
        yield batchOf(duckdb.result_get_chunk(result, i), types);
    })();
  }

  /** A stream that fails just ends, with no error. So the rows go into a table first, which can spill, and are counted. */
  async *chunks(query: string): AsyncGenerator<duckdb.DataChunk> {
    const table = this.newTable();
    await this.run(`CREATE OR REPLACE TABLE ${table} AS ${query}`);
    const [counted] = await this.whole(`SELECT count(*) FROM ${table}`, [{ kind: 'bigint' }]);
    let left = Number(counted.columns[0][0]);
    const result = await this.call(async () =>
      duckdb.execute_prepared_streaming(await duckdb.prepare(this.connection, `FROM ${table}`)),
    );
    this.inTransaction = true;
    while (left > 0) {
      const chunk = await this.call(() => duckdb.fetch_chunk(result));
      const length = chunk ? duckdb.data_chunk_get_size(chunk) : 0;
      if (!chunk || length === 0)
        throw new SpindleError('SQL_ENGINE', `DuckDB ended a result with ${left} rows unread.`);
      left -= length;
      yield chunk;
    }
  }

  async *batches(query: string, types: DataType[]): AsyncGenerator<Batch> {
    for await (const chunk of this.chunks(query)) yield batchOf(chunk, types);
  }

  private newTable(): string {
    const table = `rows${this.tables.length}`;
    this.tables.push(table);
    return table;
  }

  load(batches: Iterable<Batch> | AsyncIterable<Batch>, types: DataType[]): Promise<string> {
    const most = duckdb.vector_size();
    async function* fills() {
      for await (const batch of batches) {
        for (let start = 0; start < batch.length; start += most) {
          yield (chunk: duckdb.DataChunk) => {
            for (const [i, type] of types.entries())
              writeVector(duckdb.data_chunk_get_vector(chunk, i), type, batch.columns[i].slice(start, start + most));
            duckdb.data_chunk_set_size(chunk, Math.min(most, batch.length - start));
          };
        }
      }
    }
    return this.loadChunks(fills(), types);
  }

  /** The rows go into a table, which can spill, and lasts until the task ends. */
  async loadChunks(fills: AsyncIterable<(chunk: duckdb.DataChunk) => void>, given: DataType[]): Promise<string> {
    const types = given.length > 0 ? given : [{ kind: 'tinyint' } as const];
    const table = this.newTable();
    await this.run(
      `CREATE OR REPLACE TABLE ${table} (${types.map((type, i) => `f${i} ${duckType(type)}`).join(', ')})`,
    );
    const appender = duckdb.appender_create(this.connection, null, table);
    const chunk = duckdb.create_data_chunk(types.map(logicalType));
    try {
      for await (const fill of fills) {
        taskHost().throwIfKilled();
        duckdb.data_chunk_reset(chunk);
        fill(chunk);
        duckdb.append_data_chunk(appender, chunk);
      }
    } finally {
      duckdb.appender_close_sync(appender);
    }
    return `SELECT * FROM ${table}`;
  }

  define({ name, types, result, volatile }: ScalarFunction, body: (...args: Value[]) => Value): void {
    const known = this.bodies.has(name);
    this.bodies.set(name, body);
    if (known) return;
    const made = duckdb.create_scalar_function();
    duckdb.scalar_function_set_name(made, name);
    for (const type of types) duckdb.scalar_function_add_parameter(made, logicalType(type));
    duckdb.scalar_function_set_return_type(made, logicalType(result));
    duckdb.scalar_function_set_special_handling(made);
    if (volatile) duckdb.scalar_function_set_volatile(made);
    duckdb.scalar_function_set_function(made, (info, input, output) => {
      try {
        const run = this.bodies.get(name) as typeof body;
        const length = duckdb.data_chunk_get_size(input);
        const columns = types.map((type, i) => readVector(duckdb.data_chunk_get_vector(input, i), type, length));
        const results = new Array<Value>(length);
        const args = new Array<Value>(columns.length);
        for (let row = 0; row < length; row++) {
          for (let i = 0; i < args.length; i++) args[i] = columns[i][row];
          results[row] = run(...args);
        }
        writeVector(output, result, results);
      } catch (error) {
        this.thrown = error;
        duckdb.scalar_function_set_error(info, FROM_JAVASCRIPT);
      }
    });
    duckdb.register_scalar_function(this.connection, made);
  }

  /** Frees what the task loaded and defined. */
  async reset(): Promise<void> {
    for (const name of this.bodies.keys()) this.bodies.set(name, undefined);
    // A function that was defined inside that transaction would be rolled back with it.
    if (this.inTransaction) await this.run('SELECT 1');
    this.inTransaction = false;
    for (const table of this.tables.splice(0)) await this.run(`DROP TABLE IF EXISTS ${table}`);
  }

  /**
   * DuckDB's calls run in Node's pool of threads. An executor's pool has a thread for each task, but a local driver's
   * has only four. So there the task's own thread does the work, unless it must be free to run JavaScript for it.
   */
  private query(sql: string): Promise<duckdb.Result> {
    const hasPool = process.env.UV_THREADPOOL_SIZE !== undefined;
    if (hasPool || [...this.bodies.values()].some(Boolean)) return this.call(() => duckdb.query(this.connection, sql));
    return this.call(async () => {
      const pending = duckdb.pending_prepared(await duckdb.prepare(this.connection, sql));
      for (
        let state: duckdb.PendingState;
        (state = duckdb.pending_execute_task(pending)) !== duckdb.PendingState.RESULT_READY;
      ) {
        if (state === duckdb.PendingState.ERROR) throw new Error(duckdb.pending_error(pending));
        try {
          taskHost().throwIfKilled();
        } catch {
          // A query that is merely left would be run to its end by the next one, as that cleans up.
          duckdb.interrupt(this.connection);
        }
      }
      return duckdb.execute_pending(pending);
    });
  }

  private async call<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await taskHost().uninterrupted(work, () => duckdb.interrupt(this.connection));
    } catch (error) {
      this.inTransaction = true;
      throw messageOf(error).includes(FROM_JAVASCRIPT) ? this.thrown : translated(error);
    }
  }
}
