import { inspect } from 'node:util';
import type { StorageLevel } from '../../core/storage-level.ts';
import { DRIVER_ONLY } from '../../driver/closure/capture.ts';
import type { SparkContext } from '../../driver/context.ts';
import { RDD } from '../../driver/rdd/api/rdd.ts';
import { badArgument } from '../../driver/rdd/arguments.ts';
import { SqlError } from '../errors.ts';
import { fieldsOf } from '../execution/execution.ts';
import { parseName } from '../parser/parse.ts';
import { callOf, type Query, STAR, type UserFunction } from '../parser/syntax.ts';
import type { Named } from '../plan/plan.ts';
import { toJs } from '../runtime/js-values.ts';
import type { Result } from '../session/command.ts';
import type { Session } from '../session/session.ts';
import { createTempView } from '../session/temp-views.ts';
import { type Field, structOf, typeName } from '../types/data-type.ts';
import { literalOf } from './column.ts';
import { schemaText, tableText } from './table-text.ts';
import { DataFrameWriter } from './writer.ts';

/** A column of a DataFrame. `type` is as in SQL. */
export interface SchemaField {
  name: string;
  type: string;
  nullable: boolean;
}

/** @internal */
export interface Home {
  session: Session;
  context: SparkContext;
}

/** The users' functions that are written into a query. */
function usersIn(query: Query): UserFunction[] {
  const seen = new Set<object>([query]);
  for (const part of seen) {
    if ('kind' in part && part.kind === 'literal') continue;
    for (const [key, inner] of Object.entries(part))
      if (typeof inner === 'object' && inner !== null && key !== 'code') seen.add(inner);
  }
  return [...seen].flatMap((part) => ('user' in part && part.user ? (part.user as UserFunction) : []));
}

/** An object has one property of each name, so the other column would be lost. */
function checkNames(fields: Field[]): Field[] {
  const twice = fields.find(({ name }, i) => fields.findIndex((other) => other.name === name) !== i);
  if (twice)
    throw new SqlError(
      'COLUMN_ALREADY_EXISTS',
      `Two columns are named \`${twice.name}\`, and a row can hold only one. Rename or drop the other.`,
    );
  return fields;
}

/** What can be done with a DataFrame's rows. `DataFrame` adds the operators that make other DataFrames. */
export abstract class DataFrameActions<Row> {
  private asRdd: RDD<Row> | undefined;

  /** @internal */
  constructor(
    /** @internal */ readonly home: Home,
    /** @internal */ readonly query: Query,
    /** @internal The statement, for the pages. */ readonly description = '',
  ) {}

  async collect(): Promise<Row[]> {
    return this.objects(this.query);
  }

  async count(): Promise<number> {
    return Number((await this.run({ kind: 'select', from: this.query, items: [callOf('count', STAR)] })).rows[0][0]);
  }

  async take(count: number): Promise<Row[]> {
    return this.objects(this.limited(count));
  }

  head(): Promise<Row | undefined>;
  head(count: number): Promise<Row[]>;
  head(count?: number): Promise<Row | Row[] | undefined> {
    return count === undefined ? this.first() : this.take(count);
  }

  async first(): Promise<Row | undefined> {
    return (await this.take(1))[0];
  }

  async isEmpty(): Promise<boolean> {
    return (await this.run(this.limited(1))).rows.length === 0;
  }

  /** Prints the first rows. `truncate` is the most characters in a cell, or false for no limit. */
  async show(rows: number | boolean = 20, truncate: number | boolean = 20, vertical = false): Promise<void> {
    if (typeof rows === 'boolean') return this.show(20, rows);
    const result = await this.run(this.limited(Math.min(rows + 1, 2 ** 31 - 1)));
    const width = truncate === true ? 20 : Number(truncate);
    const more = result.rows.length > rows ? `only showing top ${rows} row${rows === 1 ? '' : 's'}\n` : '';
    console.log(
      '%s',
      tableText({ ...result, rows: result.rows.slice(0, rows) }, this.home.session.zone, width, vertical) + more,
    );
  }

  /** Brings one partition at a time to the driver. */
  toLocalIterator(): AsyncIterable<Row> {
    return this.rdd.toLocalIterator();
  }

  foreach(fn: (row: Row) => unknown): Promise<void> {
    return this.rdd.foreach(fn);
  }

  foreachPartition(fn: (rows: Iterable<Row>) => unknown): Promise<void> {
    return this.rdd.foreachPartition(fn);
  }

  /** The rows as plain objects. */
  get rdd(): RDD<Row> {
    const { session, context } = this.home;
    const definition = () =>
      session.rdd(
        () => this.analyzed(),
        (named) => ({ kind: 'objects', fields: checkNames(fieldsOf(named)) }),
      );
    return (this.asRdd ??= new RDD(context, definition()));
  }

  get write(): DataFrameWriter {
    return new DataFrameWriter(this.home.session, this.query);
  }

  async schema(): Promise<SchemaField[]> {
    return fieldsOf(await this.analyzed()).map(({ name, type, nullable = true }) => ({
      name,
      type: typeName(type),
      nullable,
    }));
  }

  async columns(): Promise<string[]> {
    return (await this.schema()).map(({ name }) => name);
  }

  async printSchema(): Promise<void> {
    console.log('%s', schemaText(fieldsOf(await this.analyzed())));
  }

  /** Prints the plan, as it stands before anything has run. With `'cost'` or true, the estimates too. */
  async explain(mode: boolean | 'simple' | 'extended' | 'cost' | 'formatted' = false): Promise<void> {
    console.log(
      '%s',
      await this.home.session.explain(await this.analyzed(), mode === true || mode === 'cost' || mode === 'extended'),
    );
  }

  /** Keeps the rows on the executors once they have been computed: in memory, and on disk when that is full. */
  cache(): this {
    return this.persist();
  }

  persist(level?: StorageLevel): this {
    this.home.session.cache(this.query, level);
    return this;
  }

  unpersist(): this {
    this.home.session.uncache(this.query);
    return this;
  }

  createOrReplaceTempView(name: string): void {
    this.register(name, true);
  }

  createTempView(name: string): void {
    this.register(name, false);
  }

  /** @internal */
  [inspect.custom](): string {
    return 'DataFrame';
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return 'can be used only on the driver. Join with it, or collect and broadcast its rows';
  }

  /** @internal */
  limited(count: number): Query {
    if (!Number.isInteger(count) || count < 0)
      throw badArgument('A number of rows', 'a whole number of 0 or more', count);
    return { kind: 'limit', from: this.query, count: literalOf(count) };
  }

  private register(name: string, replace: boolean): void {
    const { session } = this.home;
    const parts = parseName(name);
    session.queue.add(() => createTempView(session, parts, this.query, replace));
  }

  private async analyzed(query = this.query): Promise<Named> {
    await this.home.session.queue.settled();
    return this.home.session.analyze(query);
  }

  private run(query: Query): Promise<Result> {
    return this.home.session.collect(() => this.analyzed(query), usersIn(query), this.description);
  }

  private async objects(query: Query): Promise<Row[]> {
    const { fields, rows } = await this.run(query);
    return rows.map(toJs(structOf(checkNames(fields)))) as Row[];
  }
}
