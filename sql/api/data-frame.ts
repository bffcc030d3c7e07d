import { checkPartitionCount } from '../../core/keys/partitioner.ts';
import { badArgument } from '../../driver/rdd/arguments.ts';
import { sameName } from '../analysis/scope.ts';
import { parseExpression } from '../parser/parse.ts';
import { callOf, cube, type JoinType, type KnownColumn, type Query, rollup, type Syntax } from '../parser/syntax.ts';
import type { Row as AnyRow } from '../runtime/js-values.ts';
import { isFloating, isNumeric } from '../types/data-type.ts';
import { DataFrameActions } from './actions.ts';
import { Column, type ColumnOrName, literalOf, namedBy, orderingOf } from './column.ts';
import { GroupedData } from './grouped-data.ts';

/** Each is a column, a name, or an array of those. */
type Columns = (ColumnOrName | readonly ColumnOrName[])[];
type FillValue = string | number | boolean;

const JOIN_TYPES: Record<string, JoinType> = {
  inner: 'inner',
  cross: 'inner',
  left: 'left',
  leftouter: 'left',
  right: 'right',
  rightouter: 'right',
  full: 'full',
  fullouter: 'full',
  outer: 'full',
  semi: 'semi',
  leftsemi: 'semi',
  anti: 'anti',
  leftanti: 'anti',
};

const listed = (columns: Columns): Syntax[] => columns.flat().map((column) => namedBy(column));
const aliased = (value: Syntax, name: string): Syntax => ({ kind: 'alias', value, names: [name] });

/** Rows with named columns, spread over the cluster. Nothing is read, or even checked, until an action needs it. */
export class DataFrame<Row = AnyRow> extends DataFrameActions<Row> {
  /** This DataFrame's own column, even where a join has another of that name. */
  col(name: string): Column {
    return new Column(namedBy(name, this.query));
  }

  select<Result = AnyRow>(...columns: Columns): DataFrame<Result> {
    return this.derive({ kind: 'select', from: this.query, items: listed(columns) });
  }

  selectExpr<Result = AnyRow>(...expressions: (string | readonly string[])[]): DataFrame<Result> {
    return this.derive({ kind: 'select', from: this.query, items: expressions.flat().map(parseExpression) });
  }

  /** A string is a condition in SQL. */
  where(condition: Column | string): DataFrame<Row> {
    if (typeof condition !== 'string' && !(condition instanceof Column))
      throw badArgument(
        'The condition',
        'a Column or SQL text. For a function, use functions.udf or df.rdd.filter',
        condition,
      );
    return this.derive({
      kind: 'filter',
      from: this.query,
      condition: typeof condition === 'string' ? parseExpression(condition) : condition.syntax,
    });
  }

  filter(condition: Column | string): DataFrame<Row> {
    return this.where(condition);
  }

  /** Replaces the column of that name, or adds one. */
  withColumn(name: string, column: Column): DataFrame {
    return this.withColumns({ [name]: column });
  }

  withColumns(columns: Readonly<Record<string, Column>>): DataFrame {
    const made = Object.entries(columns).map(([name, column]) => {
      if (!(column instanceof Column))
        throw badArgument(`The column ${name}`, 'a Column, such as col(name) or lit(value)', column);
      return { name, item: aliased(column.syntax, name) };
    });
    return this.reshaped((known) => [
      ...known.map(({ name, syntax }) => made.find((each) => sameName(each.name, name))?.item ?? syntax),
      ...made.flatMap(({ name, item }) => (known.some((each) => sameName(each.name, name)) ? [] : item)),
    ]);
  }

  withColumnRenamed(from: string, to: string): DataFrame {
    return this.reshaped((known) =>
      known.map(({ name, syntax }) => (sameName(name, from) ? aliased(syntax, to) : syntax)),
    );
  }

  /** A name that no column has is ignored. */
  drop(...columns: Columns): DataFrame {
    const matches = (known: KnownColumn, column: ColumnOrName) =>
      typeof column === 'string' ? sameName(known.name, column) : known.is(column.syntax);
    return this.reshaped((known) =>
      known.flatMap((each) => (columns.flat().some((column) => matches(each, column)) ? [] : each.syntax)),
    );
  }

  /** Names all the columns anew. */
  toDF<Result = AnyRow>(...names: (string | readonly string[])[]): DataFrame<Result> {
    return this.derive({ kind: 'alias', from: this.query, columns: names.length > 0 ? names.flat() : undefined });
  }

  /** A name that its columns can be qualified with. */
  alias(name: string): DataFrame<Row> {
    return this.derive({ kind: 'alias', from: this.query, name });
  }

  as(name: string): DataFrame<Row> {
    return this.alias(name);
  }

  groupBy(...columns: Columns): GroupedData {
    return new GroupedData(this, listed(columns), (keys) => ({ factors: keys.map((key) => [key]), hasSets: false }));
  }

  rollup(...columns: Columns): GroupedData {
    return new GroupedData(this, listed(columns), (keys) => ({ factors: [rollup(keys)], hasSets: true }));
  }

  cube(...columns: Columns): GroupedData {
    return new GroupedData(this, listed(columns), (keys) => ({ factors: [cube(keys)], hasSets: true }));
  }

  agg<Result = AnyRow>(...aggregates: Parameters<GroupedData['agg']>): DataFrame<Result> {
    return this.groupBy().agg(...aggregates);
  }

  /** `on` is a condition, or names of columns that both sides have. `how` is `inner`, `left`, `right`, `full`, `semi` or `anti`. */
  join(other: DataFrame<unknown>, on?: Column | string | readonly string[], how = 'inner'): DataFrame {
    const word = how.toLowerCase().replace('_', '');
    if (!Object.hasOwn(JOIN_TYPES, word))
      throw badArgument('The type of a join', 'inner, cross, left, right, full, semi or anti', how);
    const criteria = on instanceof Column ? { on: on.syntax } : { using: on === undefined ? undefined : [on].flat() };
    return this.derive({
      kind: 'join',
      type: JOIN_TYPES[word],
      left: this.query,
      right: this.queryOf(other),
      ...criteria,
    });
  }

  crossJoin(other: DataFrame<unknown>): DataFrame {
    return this.join(other);
  }

  /** Such as `broadcast`, or `merge` for a shuffled join. */
  hint(name: string, ...args: (string | number)[]): DataFrame<Row> {
    return this.derive({
      kind: 'hint',
      from: this.query,
      name,
      args: args.map((arg) => (typeof arg === 'string' ? namedBy(arg) : literalOf(arg))),
    });
  }

  orderBy(...columns: Columns): DataFrame<Row> {
    return this.derive({ kind: 'sort', from: this.query, orderBy: columns.flat().map(orderingOf), global: true });
  }

  sort(...columns: Columns): DataFrame<Row> {
    return this.orderBy(...columns);
  }

  sortWithinPartitions(...columns: Columns): DataFrame<Row> {
    return this.derive({ kind: 'sort', from: this.query, orderBy: columns.flat().map(orderingOf), global: false });
  }

  limit(count: number): DataFrame<Row> {
    return this.derive(this.limited(count));
  }

  offset(count: number): DataFrame<Row> {
    return this.derive({ kind: 'limit', from: this.query, offset: literalOf(count) });
  }

  /** By position, and with duplicates. */
  union(other: DataFrame<unknown>): DataFrame<Row> {
    return this.combined('UNION', true, other);
  }

  unionByName(other: DataFrame<unknown>, allowMissingColumns = false): DataFrame<Row> {
    return this.combined('UNION', true, other, allowMissingColumns ? 'any' : 'same');
  }

  intersect(other: DataFrame<unknown>): DataFrame<Row> {
    return this.combined('INTERSECT', false, other);
  }

  intersectAll(other: DataFrame<unknown>): DataFrame<Row> {
    return this.combined('INTERSECT', true, other);
  }

  except(other: DataFrame<unknown>): DataFrame<Row> {
    return this.combined('EXCEPT', false, other);
  }

  exceptAll(other: DataFrame<unknown>): DataFrame<Row> {
    return this.combined('EXCEPT', true, other);
  }

  distinct(): DataFrame<Row> {
    return this.dropDuplicates();
  }

  /** Keeps one row for each value of these columns, or of all. */
  dropDuplicates(...names: (string | readonly string[])[]): DataFrame<Row> {
    return this.derive({ kind: 'distinct', from: this.query, on: names.length > 0 ? names.flat() : undefined });
  }

  sample(fraction: number, seed?: number): DataFrame<Row> {
    return this.derive({ kind: 'sample', from: this.query, fraction, seed });
  }

  /** Takes a number of partitions, columns to hash rows by, or both. */
  repartition(first: number | ColumnOrName, ...more: Columns): DataFrame<Row> {
    const partitions = typeof first === 'number' ? checkPartitionCount(first) : undefined;
    return this.derive({
      kind: 'repartition',
      from: this.query,
      partitions,
      by: listed(typeof first === 'number' ? more : [first, ...more]),
      shuffle: true,
    });
  }

  /** Fewer partitions, with no shuffle. */
  coalesce(partitions: number): DataFrame<Row> {
    return this.derive({
      kind: 'repartition',
      from: this.query,
      partitions: checkPartitionCount(partitions),
      by: [],
      shuffle: false,
    });
  }

  /** Puts a value in place of NULL and NaN: in the columns of its kind, or by column. */
  fillna(value: FillValue | Readonly<Record<string, FillValue>>, names?: readonly string[]): DataFrame<Row> {
    return this.reshaped((known) =>
      known.map(({ name, type, syntax }) => {
        const fill =
          typeof value === 'object' ? Object.entries(value).find(([key]) => sameName(key, name))?.[1] : value;
        const suits =
          typeof value === 'object' || (typeof value === 'number' ? isNumeric(type) : type.kind === typeof value);
        if (fill === undefined || !suits || names?.every((each) => !sameName(each, name))) return syntax;
        const present = isFloating(type) ? callOf('nanvl', syntax, literalOf(null)) : syntax;
        return aliased(
          {
            kind: 'cast',
            value: callOf('coalesce', present, { kind: 'cast', value: literalOf(fill), type, orNull: false }),
            type,
            orNull: false,
          },
          name,
        );
      }),
    );
  }

  /** Calls `fn` with this DataFrame, so that steps of your own can be chained. */
  transform<Result>(fn: (frame: this) => Result): Result {
    return fn(this);
  }

  /** @internal */
  derive<Result>(query: Query): DataFrame<Result> {
    return new DataFrame(this.home, query, this.description);
  }

  private reshaped<Result>(items: (known: KnownColumn[]) => Syntax[]): DataFrame<Result> {
    return this.derive({ kind: 'reshape', from: this.query, items });
  }

  private queryOf(other: DataFrame<unknown>): Query {
    if (!(other instanceof DataFrame)) throw badArgument('The other side', 'a DataFrame', other);
    return other.query;
  }

  private combined(
    operator: 'UNION' | 'INTERSECT' | 'EXCEPT',
    all: boolean,
    other: DataFrame<unknown>,
    byName?: 'same' | 'any',
  ): DataFrame<Row> {
    return this.derive({ kind: 'set', operator, all, byName, left: this.query, right: this.queryOf(other) });
  }
}
