import { badArgument } from '../../driver/rdd/arguments.ts';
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
  csv = this.loader('csv');
  json = this.loader('json');
  /** One column, `value`, with a row for each line. */
  text = this.loader('text');
  textFile = this.text;

  table(name: string): DataFrame {
    return new DataFrame(this.home, this.home.session.bound({ kind: 'table', name: parseName(name) }));
  }

  /** More paths may follow the first, and then options. */
  private loader(format: string): (path: Paths, ...more: (string | GivenOptions)[]) => DataFrame {
    return (path, ...more) => {
      for (const each of more) if (typeof each !== 'string') this.options(each);
      return this.format(format).load([path, more.filter((each) => typeof each === 'string')].flat());
    };
  }
}
