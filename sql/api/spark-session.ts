import { inspect } from 'node:util';
import { DRIVER_ONLY } from '../../driver/closure/capture.ts';
import { SparkConf } from '../../driver/conf.ts';
import { SparkContext } from '../../driver/context.ts';
import { RDD } from '../../driver/rdd/api/rdd.ts';
import { badArgument } from '../../driver/rdd/arguments.ts';
import { SqlError } from '../errors.ts';
import { parseSchema } from '../parser/parse.ts';
import { callOf, type UserFunction } from '../parser/syntax.ts';
import { type Row as AnyRow, inferType } from '../runtime/js-values.ts';
import { Session } from '../session/session.ts';
import { parseStatement, redacted } from '../session/statements.ts';
import { localSource, rddSource } from '../sources/local.ts';
import { readRecords } from '../task-code.ts';
import { isRow, rowConverter } from '../tasks/simple-readers.ts';
import type { Field } from '../types/data-type.ts';
import type { Home } from './actions.ts';
import { SparkCatalog } from './catalog.ts';
import { type ColumnOrValue, literalOf, syntaxOf } from './column.ts';
import { DataFrame } from './data-frame.ts';
import { type Aggregator, aggregateOf, calling, scalarOf } from './functions.ts';
import { DataFrameReader, opening } from './reader.ts';

type SettingValue = string | number | boolean;

/** The records of an RDD that its schema is taken from. */
const SAMPLED_RECORDS = 1000;

let active: SparkSession | undefined;

function inferFields(records: readonly unknown[], names: readonly string[] | undefined): Field[] {
  if (records.length === 0)
    throw new SqlError(
      'CANNOT_INFER_EMPTY_SCHEMA',
      "There are no rows to take a schema from. Give one, as in 'name STRING, age INT'.",
    );
  const asObject = (record: unknown) =>
    Array.isArray(record)
      ? Object.fromEntries(record.map((value, i) => [names?.[i] ?? `_${i + 1}`, value]))
      : isRow(record)
        ? record
        : { [names?.[0] ?? 'value']: record };
  const type = inferType(records.map(asObject));
  const fields = type.kind === 'struct' ? type.fields : [];
  // An object lists names such as '2020' first, so the order comes from `names`.
  return names && Array.isArray(records[0])
    ? fields.toSorted((a, b) => names.indexOf(a.name) - names.indexOf(b.name))
    : fields;
}

/** The way into SQL and DataFrames. Get one from `SparkSession.builder()`. */
export class SparkSession {
  /** @internal */
  readonly home: Home;

  /** @internal */
  constructor(readonly sparkContext: SparkContext) {
    this.home = { context: sparkContext, session: new Session(sparkContext.app) };
  }

  static builder(): SparkSessionBuilder {
    return new SparkSessionBuilder();
  }

  /** Settings of this session. `set` is a command, and `get` does not wait for commands. */
  readonly conf = {
    get: (name: string, fallback?: string): string | undefined => this.home.session.setting(name) ?? fallback,
    set: (name: string, value: SettingValue): void =>
      this.home.session.queue.soon(() => this.home.session.set(name, String(value))),
    unset: (name: string): void => this.home.session.queue.soon(() => this.home.session.set(name)),
  };

  /** Each gives the function for use on Columns too. `returnType` is as in SQL. */
  readonly udf = {
    register: (name: string, fn: (...args: never[]) => unknown, returnType = 'string') =>
      this.register(scalarOf(name, fn, returnType)),
    registerAggregate: <State>(name: string, aggregator: Aggregator<State, unknown>, returnType: string) =>
      this.register(aggregateOf(name, aggregator, returnType)),
  };

  get version(): string {
    return this.sparkContext.version;
  }

  get catalog(): SparkCatalog {
    return new SparkCatalog(this.home.session);
  }

  get read(): DataFrameReader {
    return new DataFrameReader(this.home);
  }

  /** A query is run by an action. A command starts at once. `parameters` are the values of `:name` or of `?`. */
  sql<Row = AnyRow>(
    text: string,
    parameters: Readonly<Record<string, ColumnOrValue>> | readonly ColumnOrValue[] = {},
  ): DataFrame<Row> {
    if (typeof text !== 'string') throw badArgument('The statement', 'a string', text);
    const { session } = this.home;
    const statement = parseStatement(
      text,
      Object.fromEntries(Object.entries(parameters).map(([name, value]) => [name, syntaxOf(value)])),
    );
    if ('query' in statement) return new DataFrame(this.home, session.bound(statement.query), text);
    const { outcome } = session.queue.add(async () => {
      session.description = redacted(text);
      return (await statement.command(session).finally(() => (session.description = ''))) ?? { fields: [], rows: [] };
    });
    return new DataFrame(
      this.home,
      opening(() => outcome().then(({ fields, rows }) => localSource(fields, rows))),
      redacted(text),
    );
  }

  table(name: string): DataFrame {
    return this.read.table(name);
  }

  /** One BIGINT column, `id`. With one argument, from 0 up to that. */
  range(start: number, end?: number, step = 1, partitions?: number): DataFrame<{ id: number }> {
    const args = end === undefined ? [start] : [start, end, step, ...(partitions === undefined ? [] : [partitions])];
    return new DataFrame(this.home, { kind: 'table-function', call: callOf('range', ...args.map(literalOf)) });
  }

  /** A row is an object or an array. `schema` is as in SQL, or names for the items of arrays. Without types, they are inferred. */
  createDataFrame<Row = AnyRow>(
    data: Iterable<unknown> | RDD<unknown>,
    schema?: string | readonly string[],
  ): DataFrame<Row> {
    const { session } = this.home;
    const given = typeof schema === 'string' ? parseSchema(schema) : undefined;
    const names = typeof schema === 'string' ? undefined : schema;
    if (data instanceof RDD) {
      const open = async () => {
        const fields = given ?? inferFields(await data.take(SAMPLED_RECORDS), names);
        return rddSource(
          'ExistingRDD',
          fields,
          session.app,
          data.node,
          readRecords.bind(undefined, given === undefined),
        );
      };
      return new DataFrame(this.home, opening(open));
    }
    if (typeof data?.[Symbol.iterator] !== 'function')
      throw badArgument('The data', 'an array of rows, or an RDD', data);
    const records = [...data];
    const fields = given ?? inferFields(records, names);
    const source = localSource(fields, records.map(rowConverter(fields, session.zone, false)));
    return new DataFrame(
      this.home,
      opening(async () => source),
    );
  }

  /** Another session on the same context, with its own settings, temporary views and functions. */
  newSession(): SparkSession {
    return new SparkSession(this.sparkContext);
  }

  /** Waits for the commands, stops the context, and then throws a command's failure if nothing else has. */
  async stop(): Promise<void> {
    await this.home.session.queue.settled().finally(() => this.sparkContext.stop());
  }

  /** @internal */
  [inspect.custom](): string {
    return 'SparkSession';
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return 'can be used only on the driver';
  }

  private register(user: UserFunction) {
    const { session } = this.home;
    session.queue.soon(() => {
      session.dropFunction(user.name);
      session.functions = new Map(session.functions).set(user.name.toLowerCase(), user);
    });
    return calling(user);
  }
}

export class SparkSessionBuilder {
  private readonly settings = new Map<string, string>();

  appName(name: string): this {
    return this.config('spark.app.name', name);
  }

  master(url: string): this {
    return this.config('spark.master', url);
  }

  config(name: string, value: SettingValue): this;
  config(settings: SparkConf | Readonly<Record<string, SettingValue>>): this;
  config(given: string | SparkConf | Readonly<Record<string, SettingValue>>, value?: SettingValue): this {
    const pairs =
      typeof given === 'string'
        ? [[given, value] as const]
        : given instanceof SparkConf
          ? given.getAll()
          : Object.entries(given);
    for (const [name, each] of pairs) this.settings.set(name, String(each));
    return this;
  }

  /** It changes nothing: every session has the persistent catalog. */
  enableHiveSupport(): this {
    return this;
  }

  /** The running session, with these SQL settings. Otherwise a new one, on the running context or a new one. */
  getOrCreate(): SparkSession {
    if (!active || active.sparkContext.isStopped)
      active = new SparkSession(SparkContext.getOrCreate({ conf: Object.fromEntries(this.settings) }));
    for (const [name, value] of this.settings)
      if (name.startsWith('spark.sql.') && active.conf.get(name) !== value) active.conf.set(name, value);
    return active;
  }
}
