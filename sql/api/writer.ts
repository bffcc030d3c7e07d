import { badArgument } from '../../driver/rdd/arguments.ts';
import { type SaveMode, saveFiles } from '../files/write.ts';
import type { Query } from '../parser/syntax.ts';
import type { Session } from '../session/session.ts';
import { type GivenOptions, type OptionValue, withOptions } from './options.ts';

const MODES: Record<string, SaveMode> = {
  append: 'append',
  overwrite: 'overwrite',
  ignore: 'ignore',
  error: 'errorifexists',
  errorifexists: 'errorifexists',
  default: 'errorifexists',
};

/** What `df.write` gives. A write is a command: it runs after those before it, and later actions wait for it. */
export class DataFrameWriter {
  private source: string | undefined;
  private saveMode: SaveMode = 'errorifexists';
  private partitionColumns: string[] = [];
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

  async save(path: string = this.given.path): Promise<void> {
    if (typeof path !== 'string') throw badArgument('The path', 'a string', path);
    const { session, query, saveMode } = this;
    const output = { format: this.source ?? 'parquet', options: this.given, partitionBy: this.partitionColumns };
    return session.queue
      .add(async () => saveFiles(session, await session.analyze(query), path, saveMode, output))
      .outcome();
  }

  parquet = this.saver('parquet');
  csv = this.saver('csv');
  json = this.saver('json');
  text = this.saver('text');

  private saver(format: string): (path: string, options?: GivenOptions) => Promise<void> {
    return (path, options = {}) => this.format(format).options(options).save(path);
  }
}
