/** A query before its names and types are known. The parser and the DataFrame API both build it. */
import type { Place } from '../errors.ts';
import type { DataType, Field } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';

export interface Ordering {
  by: Syntax;
  descending: boolean;
  nullsFirst: boolean;
}

/** An offset counts backwards when `preceding`. */
export type BoundSyntax = { kind: 'current' } | { kind: 'preceding' | 'following'; offset?: Syntax };

export interface WindowSyntax {
  partitionBy: Syntax[];
  orderBy: Ordering[];
  frame?: { unit: 'ROWS' | 'RANGE'; from: BoundSyntax; to: BoundSyntax };
}

/** JavaScript that a query calls. */
export type UserFunction = { name: string; returns: DataType } & (
  | { kind: 'scalar'; code: (...args: never[]) => unknown }
  | { kind: 'aggregate'; code: UserAggregate }
);

export interface UserAggregate {
  zero: unknown;
  reduce(state: never, ...args: never[]): unknown;
  merge(a: never, b: never): unknown;
  finish?(state: never): unknown;
}

/** A function that is written in SQL. */
export type Routine = { name: string; parameters: (Field & { fallback?: Syntax })[] } & (
  | { kind: 'scalar'; body: Syntax; type?: DataType }
  | { kind: 'table'; query: Query; columns?: Field[] }
);

/** Operators are calls too, named by their symbols. */
export interface CallSyntax {
  kind: 'call';
  name: string;
  args: Syntax[];
  distinct?: boolean;
  filter?: Syntax;
  ignoreNulls?: boolean;
  withinGroup?: Ordering[];
  /** A name refers to the WINDOW clause. */
  over?: WindowSyntax | string;
  user?: UserFunction;
}

export type Syntax = { place?: Place } & (
  | { kind: 'literal'; type: DataType; value: Value }
  /** Such as `TIMESTAMP '2020-01-01'`, whose value depends on the session. */
  | { kind: 'typed'; type: DataType; text: string }
  /** `origin` is the query of the DataFrame that the column was taken from. */
  | { kind: 'name'; parts: string[]; origin?: Query }
  /** The nth column of the input. */
  | { kind: 'position'; index: number }
  | { kind: 'star'; qualifier: string[]; except?: string[][]; origin?: Query }
  | CallSyntax
  | { kind: 'cast'; value: Syntax; type: DataType; orNull: boolean }
  | { kind: 'field'; of: Syntax; name: string }
  | { kind: 'index'; of: Syntax; index: Syntax }
  | { kind: 'lambda'; parameters: string[]; body: Syntax }
  | { kind: 'alias'; value: Syntax; names: string[] }
  /** `name => value`, as an argument. */
  | { kind: 'named'; name: string; value: Syntax }
  | { kind: 'subquery'; test: 'scalar' | 'exists' | 'in'; query: Query; values: Syntax[]; source: string }
);

export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

/** The grouping is the product of its factors. Each factor is a list of sets, and a plain key is a list of one set. */
export interface GroupingSyntax {
  factors: Syntax[][][];
  hasSets: boolean;
  /** In `GROUP BY a, b GROUPING SETS (…)`, the keys that are listed first. */
  keys?: Syntax[];
}

export interface SelectQuery {
  kind: 'select';
  from: Query;
  items: Syntax[];
  groupBy?: GroupingSyntax;
  having?: Syntax;
  qualify?: Syntax;
  windows?: Map<string, WindowSyntax>;
  /** It may not aggregate. */
  rowByRow?: boolean;
  /** In SQL text, numbers in GROUP BY are positions. */
  ordinals?: boolean;
}

export interface JoinQuery {
  kind: 'join';
  type: JoinType;
  left: Query;
  right: Query;
  on?: Syntax;
  using?: string[] | 'natural';
  lateral?: boolean;
}

export interface PivotQuery {
  kind: 'pivot';
  from: Query;
  aggregates: Syntax[];
  on: Syntax;
  /** If absent, they are found in the data. */
  values?: Syntax[];
  /** If absent, every column that the pivot does not mention. */
  groupBy?: Syntax[];
}

export interface UnpivotQuery {
  kind: 'unpivot';
  from: Query;
  nameColumn: string;
  valueColumns: string[];
  groups: { columns: Syntax[]; label?: string }[];
  keepNulls: boolean;
  /** The columns that stay. If absent, all that are in no group. */
  keep?: Syntax[];
}

export interface KnownColumn {
  name: string;
  type: DataType;
  syntax: Syntax;
  /** Whether `other` names this column. */
  is(other: Syntax): boolean;
}

export interface CommonTable {
  name: string;
  query: Query;
  /** MAX RECURSION LEVEL */
  levels?: number;
}

export type Query = { place?: Place } & (
  | SelectQuery
  | JoinQuery
  | PivotQuery
  | UnpivotQuery
  | { kind: 'one-row' }
  /** A select list that depends on the columns of its input. */
  | { kind: 'reshape'; from: Query; items(known: KnownColumn[]): Syntax[]; rowByRow?: boolean }
  /** What follows sees only the query's own columns, and none that it left out. */
  | { kind: 'sealed'; from: Query }
  | { kind: 'table'; name: string[] }
  | { kind: 'values'; rows: Syntax[] }
  | { kind: 'table-function'; call: CallSyntax }
  | { kind: 'lateral-view'; from: Query; call: Syntax; outer: boolean; name: string; columns: string[] }
  | { kind: 'alias'; from: Query; name?: string; columns?: string[] }
  | { kind: 'filter'; from: Query; condition: Syntax }
  | { kind: 'distinct'; from: Query; on?: string[] }
  | {
      kind: 'set';
      operator: 'UNION' | 'INTERSECT' | 'EXCEPT';
      all: boolean;
      left: Query;
      right: Query;
      /** An INTERSECT with no parentheses around it, which only its precedence holds together. */
      bare?: boolean;
      /** Whether the sides must have the same names, if columns are matched by name. */
      byName?: 'same' | 'any';
    }
  | { kind: 'sort'; from: Query; orderBy: Ordering[]; global: boolean; ordinals?: boolean }
  | { kind: 'limit'; from: Query; count?: Syntax; offset?: Syntax }
  | { kind: 'sample'; from: Query; fraction: number; seed?: number }
  | { kind: 'repartition'; from: Query; partitions?: number; by: Syntax[]; shuffle: boolean }
  | { kind: 'hint'; from: Query; name: string; args: Syntax[] }
  | { kind: 'with'; tables: CommonTable[]; recursive: boolean; body: Query }
  /** Made by the layers above the parser, which analyse it themselves: a file source, say. */
  | { kind: 'external'; node: object }
);

export const callOf = (name: string, ...args: Syntax[]): Syntax & CallSyntax => ({ kind: 'call', name, args });
export const nameOf = (...parts: string[]): Syntax => ({ kind: 'name', parts });
export const textOf = (value: string): Syntax => ({ kind: 'literal', type: { kind: 'string' }, value });
export const STAR: Syntax = { kind: 'star', qualifier: [] };

export const rollup = (keys: Syntax[][]): Syntax[][] =>
  Array.from({ length: keys.length + 1 }, (_, dropped) => keys.slice(0, keys.length - dropped).flat());

export const cube = (keys: Syntax[][]): Syntax[][] =>
  keys.length === 0 ? [[]] : [keys[0], []].flatMap((first) => cube(keys.slice(1)).map((rest) => [...first, ...rest]));
