import { badArgument } from '../../driver/rdd/arguments.ts';
import { SqlError } from '../errors.ts';
import { openFiles } from '../files/file-source.ts';
import { parseName, parseSchema } from '../parser/parse.ts';
import type { Query } from '../parser/syntax.ts';
import type { External } from '../session/analysis-host.ts';
import type { Source } from '../sources/source.ts';
import type { Field } from '../types/data-type.ts';
import type { Home } from './actions.ts';
import { DataFrame } from './data-frame.ts';
import { type GivenOptions, type OptionValue, withOptions } from './options.ts';

/** A file, a folder or a glob, or several. */
type Paths = string | readonly string[];
/** A whole number, or a date or a timestamp as text. */
type Bound = number | bigint | string;

/** @internal A query that is opened once, when it is first needed. After a failure it is tried again. */
export function opening(open: () => Promise<Source | Query>): Query {
  let opened: Promise<Source | Query> | undefined;
  const node: External = {
    open: () =>
      (opened ??= open().catch((error) => {
        opened = undefined;
        throw error;
      })),
  };
  return { kind: 'external', node };
}

/** What `spark.read` gives. */
export class DataFrameReader {
  private source = 'parquet';
  private fields: Field[] | undefined;
  private given: Record<string, string> = {};

  /** @internal */
  constructor(private readonly home: Home) {}

  format(name: string): this {
    this.source = name;
    return this;
  }

  /** As in SQL: `'name STRING, age INT'`. */
  schema(columns: string): this {
    this.fields = parseSchema(columns);
    return this;
  }

  option(name: string, value: OptionValue): this {
    return this.options({ [name]: value });
  }

  options(options: GivenOptions): this {
    this.given = withOptions(this.given, options);
    return this;
  }

  load(path: Paths = this.given.path): DataFrame {
    if (this.source.toLowerCase() === 'jdbc') return this.database();
    const paths = [path].flat();
    if (paths.length === 0 || paths.some((each) => typeof each !== 'string'))
      throw badArgument('The path', 'a string or an array of strings', path);
    const files = { format: this.source, paths, options: this.given, schema: this.fields };
    return new DataFrame(
      this.home,
      opening(() => openFiles(files, this.home.session)),
    );
  }

  parquet = this.loader('parquet');
  orc = this.loader('orc');
  csv = this.loader('csv');
  json = this.loader('json');
  /** One column, `value`, with a row for each line. */
  text = this.loader('text');
  textFile = this.text;

  /** `table` may be `(SELECT …) alias`. `properties` are options: `user` and `password`, for instance. */
  jdbc(url: string, table: string, properties?: GivenOptions): DataFrame;
  /** A partition for each condition, which is in the database's own SQL. */
  jdbc(url: string, table: string, predicates: readonly string[], properties?: GivenOptions): DataFrame;
  /** The bounds only place the cuts between partitions: every row is read. */
  jdbc(
    url: string,
    table: string,
    column: string,
    lowerBound: Bound,
    upperBound: Bound,
    numPartitions: number,
    properties?: GivenOptions,
  ): DataFrame;
  jdbc(url: string, dbtable: string, ...rest: (OptionValue | readonly string[] | GivenOptions)[]): DataFrame {
    const [first, lowerBound, upperBound, numPartitions] = rest as OptionValue[];
    const isRanged = typeof first === 'string';
    const predicates = Array.isArray(rest[0]) ? [...rest[0]] : undefined;
    this.options((rest[isRanged ? 4 : predicates ? 1 : 0] ?? {}) as GivenOptions).options({ url, dbtable });
    if (isRanged) this.options({ partitionColumn: first, lowerBound, upperBound, numPartitions });
    return this.database(predicates);
  }

  table(name: string): DataFrame {
    return new DataFrame(this.home, this.home.session.bound({ kind: 'table', name: parseName(name) }));
  }

  private database(predicates?: string[]): DataFrame {
    if (this.fields)
      throw new SqlError(
        'INVALID_JDBC_OPTION',
        'A database has its own schema. To read a column as another type, use the option customSchema.',
      );
    const { given, home } = this;
    return new DataFrame(
      home,
      opening(async () => (await import('../jdbc/source.ts')).jdbcSource(given, home.session.zone, predicates)),
    );
  }

  /** More paths may follow the first, and then options. */
  private loader(format: string): (path: Paths, ...more: (string | GivenOptions)[]) => DataFrame {
    return (path, ...more) => {
      for (const each of more) if (typeof each !== 'string') this.options(each);
      return this.format(format).load([path, more.filter((each) => typeof each === 'string')].flat());
    };
  }
}
