import { badArgument } from '../../driver/rdd/arguments.ts';
import { SqlError } from '../errors.ts';
import { type SaveMode, saveFiles } from '../files/write.ts';
import { parseName } from '../parser/parse.ts';
import type { Query } from '../parser/syntax.ts';
import type { Session } from '../session/session.ts';
import { insertInto } from '../tables/statements/insert.ts';
import { saveAsTable } from '../tables/writing.ts';
import { type GivenOptions, type OptionValue, withOptions } from './options.ts';

const MODES: Record<string, SaveMode> = {
  append: 'append',
  overwrite: 'overwrite',
  ignore: 'ignore',
  error: 'errorifexists',
  errorifexists: 'errorifexists',
  default: 'errorifexists',
};

const misuse = (message: string) => new SqlError('INVALID_WRITER_OPTION', message);

/** What `df.write` gives. A write is a command: it runs after those before it, and later actions wait for it. */
export class DataFrameWriter {
  private source: string | undefined;
  private saveMode: SaveMode = 'errorifexists';
  private partitionColumns: string[] = [];
  private buckets: { count: number; columns: string[] } | undefined;
  private sortColumns: string[] = [];
  private given: Record<string, string> = {};

  /** @internal */
  constructor(
    private readonly session: Session,
    private readonly query: Query,
  ) {}

  format(name: string): this {
    this.source = name;
    return this;
  }

  /** What to do if there is something there already: `error`, `append`, `overwrite` or `ignore`. */
  mode(mode: string): this {
    if (!Object.hasOwn(MODES, String(mode).toLowerCase()))
      throw badArgument('The mode', 'error, append, overwrite or ignore', mode);
    this.saveMode = MODES[mode.toLowerCase()];
    return this;
  }

  option(name: string, value: OptionValue): this {
    return this.options({ [name]: value });
  }

  options(options: GivenOptions): this {
    this.given = withOptions(this.given, options);
    return this;
  }

  /** A folder named `column=value` for each value of these columns. */
  partitionBy(...names: (string | readonly string[])[]): this {
    this.partitionColumns = names.flat();
    return this;
  }

  /** For `saveAsTable`. Tables with the same buckets join on these columns with no shuffle. */
  bucketBy(count: number, ...names: (string | readonly string[])[]): this {
    if (names.flat().length === 0) throw badArgument('The columns to bucket by', 'one name or more', names);
    this.buckets = { count, columns: names.flat() };
    return this;
  }

  /** Sorts the rows of each bucket. */
  sortBy(...names: (string | readonly string[])[]): this {
    this.sortColumns = names.flat();
    return this;
  }

  async save(path: string = this.given.path): Promise<void> {
    const { session, query, saveMode, given: options, source: format = 'parquet' } = this;
    this.refuseBuckets();
    if (format.toLowerCase() === 'jdbc') {
      if (this.partitionColumns.length > 0) throw misuse('partitionBy is for files and tables, not for JDBC.');
      return this.inTurn(async () =>
        (await import('../jdbc/save.ts')).saveJdbc(session, await session.analyze(query), options, saveMode),
      );
    }
    if (typeof path !== 'string') throw badArgument('The path', 'a string', path);
    const output = { format, options, partitionBy: this.partitionColumns };
    return this.inTurn(async () => saveFiles(session, await session.analyze(query), path, saveMode, output));
  }

  /** Makes a table in the catalog, or appends to one by the columns' names. The option `path` makes it external. */
  async saveAsTable(name: string): Promise<void> {
    if (!this.buckets && this.sortColumns.length > 0) throw misuse('sortBy needs bucketBy.');
    const buckets = this.buckets && { ...this.buckets, sortBy: this.sortColumns };
    const output = {
      name: parseName(name),
      mode: this.saveMode,
      format: this.source,
      options: this.given,
      partitionBy: this.partitionColumns,
      buckets,
    };
    return this.inTurn(() => saveAsTable(this.session, this.query, output));
  }

  /** Adds the rows to a table that exists, by the columns' positions, or with the mode `overwrite` replaces its own. */
  async insertInto(name: string): Promise<void> {
    this.refuseBuckets();
    if (this.partitionColumns.length > 0)
      throw misuse('insertInto goes by the partitions that the table has. Leave out partitionBy.');
    const parts = parseName(name);
    const insertion = {
      query: this.query,
      overwrite: this.saveMode === 'overwrite',
      overwriteMode: this.given.partitionoverwritemode,
    };
    return this.inTurn(() => insertInto(this.session, parts, insertion));
  }

  /** `properties` are options: `user` and `password`, for instance. */
  jdbc(url: string, table: string, properties: GivenOptions = {}): Promise<void> {
    return this.format('jdbc').options(properties).options({ url, dbtable: table }).save();
  }

  orc = this.saver('orc');
  parquet = this.saver('parquet');
  csv = this.saver('csv');
  json = this.saver('json');
  text = this.saver('text');

  private refuseBuckets(): void {
    if (this.buckets || this.sortColumns.length > 0) throw misuse('bucketBy and sortBy are for saveAsTable.');
  }

  private inTurn(command: () => Promise<void>): Promise<void> {
    return this.session.queue.add(command).outcome();
  }

  private saver(format: string): (path: string, options?: GivenOptions) => Promise<void> {
    return (path, options = {}) => this.format(format).options(options).save(path);
  }
}
