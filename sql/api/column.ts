import { inspect } from 'node:util';
import { DRIVER_ONLY } from '../../driver/closure/capture.ts';
import { badArgument } from '../../driver/rdd/arguments.ts';
import { parseType } from '../parser/parse.ts';
import { callOf, type Ordering, type Query, type Syntax, type WindowSyntax } from '../parser/syntax.ts';
import { fromJs, inferType } from '../runtime/js-values.ts';
import { INT } from '../types/data-type.ts';

/** A column, or a value that stands for a constant one. */
export type ColumnOrValue = Column | string | number | bigint | boolean | Date | Uint8Array | null | readonly unknown[];
/** A column, or its name. */
export type ColumnOrName = Column | string;

/** @internal */
export function literalOf(value: unknown): Syntax {
  const type = Number.isInteger(value) && Math.abs(value as number) < 2 ** 31 ? INT : inferType([value]);
  return { kind: 'literal', type, value: fromJs(type, 'UTC', 'A literal')(value) };
}

/** @internal */
export const syntaxOf = (given: unknown): Syntax => (given instanceof Column ? given.syntax : literalOf(given));

/** @internal Dots part a name, except inside backquotes. */
export function namedBy(given: ColumnOrName, origin?: Query): Syntax {
  if (given instanceof Column) return given.syntax;
  if (typeof given !== 'string') throw badArgument('A column', 'a Column or a name', given);
  const parts = (given.match(/`(?:[^`]|``)*`|[^.]+/g) ?? ['']).map((part) =>
    part[0] === '`' ? part.slice(1, -1).replaceAll('``', '`') : part,
  );
  return /(^|\.)\*$/.test(given)
    ? { kind: 'star', qualifier: parts.slice(0, -1), origin }
    : { kind: 'name', parts, origin };
}

/** @internal */
export const orderingOf = (given: ColumnOrName): Ordering => ({
  by: namedBy(given),
  descending: false,
  nullsFirst: true,
  ...(given instanceof Column && given.order),
});

/** An expression over the columns of a DataFrame. JavaScript has no operator overloading, so each operator is a method. */
export class Column {
  /** @internal */
  constructor(
    /** @internal */ readonly syntax: Syntax,
    /** @internal */ readonly order?: Omit<Ordering, 'by'>,
  ) {}

  plus = this.operator('+');
  minus = this.operator('-');
  multiply = this.operator('*');
  divide = this.operator('/');
  mod = this.operator('%');
  equalTo = this.operator('=');
  eq = this.equalTo;
  eqNullSafe = this.operator('<=>');
  gt = this.operator('>');
  geq = this.operator('>=');
  lt = this.operator('<');
  leq = this.operator('<=');
  and = this.operator('and');
  or = this.operator('or');
  like = this.operator('like');
  ilike = this.operator('ilike');
  rlike = this.operator('rlike');
  contains = this.operator('contains');
  startsWith = this.operator('startswith');
  endsWith = this.operator('endswith');
  bitwiseAND = this.operator('&');
  bitwiseOR = this.operator('|');
  bitwiseXOR = this.operator('^');

  notEqual(other: ColumnOrValue): Column {
    return this.equalTo(other).not();
  }

  not(): Column {
    return this.call('not');
  }

  isNull(): Column {
    return this.call('isnull');
  }

  isNotNull(): Column {
    return this.call('isnotnull');
  }

  isNaN(): Column {
    return this.call('isnan');
  }

  between(low: ColumnOrValue, high: ColumnOrValue): Column {
    return this.geq(low).and(this.leq(high));
  }

  /** Takes the values, or one array of them. */
  isin(...values: ColumnOrValue[]): Column {
    const all = values.length === 1 && Array.isArray(values[0]) ? values[0] : values;
    return all.length > 0 ? this.call('in', ...all) : new Column(literalOf(false));
  }

  /** The first character is at 1. */
  substr(start: Column | number, length: Column | number): Column {
    return this.call('substring', start, length);
  }

  /** An element of an array, from 0, or the value of a map's key. */
  getItem(key: ColumnOrValue): Column {
    return new Column({ kind: 'index', of: this.syntax, index: syntaxOf(key) });
  }

  getField(name: string): Column {
    return new Column({ kind: 'field', of: this.syntax, name });
  }

  /** `type` is as in SQL: `'int'`, `'decimal(10,2)'`. */
  cast(type: string): Column {
    return new Column({ kind: 'cast', value: this.syntax, type: parseType(type), orNull: false });
  }

  try_cast(type: string): Column {
    return new Column({ kind: 'cast', value: this.syntax, type: parseType(type), orNull: true });
  }

  /** Several names are for a generator that makes several columns. */
  alias(...names: string[]): Column {
    return new Column({ kind: 'alias', value: this.syntax, names });
  }

  as(...names: string[]): Column {
    return this.alias(...names);
  }

  asc = this.ordered(false, true);
  asc_nulls_first = this.asc;
  asc_nulls_last = this.ordered(false, false);
  desc = this.ordered(true, false);
  desc_nulls_first = this.ordered(true, true);
  desc_nulls_last = this.desc;

  /** Goes on from `functions.when`. */
  when(condition: Column, value: ColumnOrValue): Column {
    return this.branched(condition, value);
  }

  otherwise(value: ColumnOrValue): Column {
    return this.branched(value);
  }

  over(window?: WindowSpec): Column {
    if (this.syntax.kind !== 'call')
      throw badArgument('What over() is called on', 'an aggregate or a window function', this);
    return new Column({ ...this.syntax, over: window?.syntax ?? { partitionBy: [], orderBy: [] } });
  }

  /** So that `a + b` and `a > b` fail, where they would quietly give nonsense. */
  [Symbol.toPrimitive](): never {
    throw new TypeError("JavaScript's operators do not work on a Column. Use its methods, such as plus, gt and and.");
  }

  /** @internal */
  [inspect.custom](): string {
    return this.syntax.kind === 'name' ? `Column<${this.syntax.parts.join('.')}>` : 'Column';
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return 'can be used only on the driver';
  }

  private call(name: string, ...args: unknown[]): Column {
    return new Column(callOf(name, this.syntax, ...args.map(syntaxOf)));
  }

  private operator(name: string): (other: ColumnOrValue) => Column {
    return (other) => this.call(name, other);
  }

  private ordered(descending: boolean, nullsFirst: boolean): () => Column {
    return () => new Column(this.syntax, { descending, nullsFirst });
  }

  private branched(...more: unknown[]): Column {
    const { syntax } = this;
    if (syntax.kind !== 'call' || syntax.name !== 'case' || syntax.args.length % 2)
      throw badArgument('What when() and otherwise() are called on', 'the result of when()', this);
    return new Column(callOf('case', ...syntax.args, ...more.map(syntaxOf)));
  }
}

/** The rows that a window function sees. Start one from `Window`. */
export class WindowSpec {
  readonly unboundedPreceding = Number.NEGATIVE_INFINITY;
  readonly unboundedFollowing = Number.POSITIVE_INFINITY;
  readonly currentRow = 0;

  /** @internal */
  constructor(/** @internal */ readonly syntax: WindowSyntax) {}

  partitionBy(...columns: (ColumnOrName | ColumnOrName[])[]): WindowSpec {
    return new WindowSpec({ ...this.syntax, partitionBy: columns.flat().map((column) => namedBy(column)) });
  }

  orderBy(...columns: (ColumnOrName | ColumnOrName[])[]): WindowSpec {
    return new WindowSpec({ ...this.syntax, orderBy: columns.flat().map(orderingOf) });
  }

  /** Offsets from the current row: negative ones are before it. */
  rowsBetween(start: number, end: number): WindowSpec {
    return this.framed('ROWS', start, end);
  }

  /** Offsets from the current row's sort key. */
  rangeBetween(start: number, end: number): WindowSpec {
    return this.framed('RANGE', start, end);
  }

  private framed(unit: 'ROWS' | 'RANGE', ...offsets: number[]): WindowSpec {
    const [from, to] = offsets.map((offset) =>
      offset === 0
        ? ({ kind: 'current' } as const)
        : ({
            kind: offset < 0 ? 'preceding' : 'following',
            offset: Number.isFinite(offset) ? literalOf(Math.abs(offset)) : undefined,
          } as const),
    );
    return new WindowSpec({ ...this.syntax, frame: { unit, from, to } });
  }
}

export const Window = new WindowSpec({ partitionBy: [], orderBy: [] });
