/**
 * Query plans, and the expressions in them. No operator drops a column: `compute` adds to its input's, and only an
 * exchange or the end of the query picks some. So an expression can be moved without rewriting what lies above it.
 */
import type { JoinType, UserFunction } from '../parser/syntax.ts';
import type { Filter, Scan, Source } from '../sources/source.ts';
import type { DataType, Field } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';

interface Typed {
  type: DataType;
  /** As Spark names a column that has no alias. It has no part in the meaning. */
  text: string;
}

/** A column of a plan, or a lambda's parameter. One id means one thing in a whole query. */
export interface Column extends Typed {
  kind: 'column';
  id: number;
  /** For printSchema only: the planner does not rely on it. */
  required?: boolean;
  charLength?: number;
}

export interface Literal extends Typed {
  kind: 'literal';
  value: Value;
}

/** Names the JavaScript form of a built-in function, and all that it depends on. */
export interface NativeCall {
  name: string;
  overload: number;
  types: DataType[];
  result: DataType;
  zone: string;
}

/** What an expression may ask for while it is written as DuckDB's SQL. */
export interface Writer {
  partition: number;
  /** Decimal arithmetic may stay in 64 bits, and fail if a value needs more. */
  hopeful: boolean;
  /** The SQL name of the JavaScript function. */
  native(call: NativeCall, volatile: boolean): string;
  user(code: UserFunction, role: UserRole, types: DataType[], result: DataType): string;
  /** A name for a lambda's parameter that no other has. */
  variable(): string;
}

/** `instance` tells apart two uses of one aggregate function in a task. */
export type UserRole = { step: 'call' | 'fold' | 'finish' } | { step: 'add' | 'merge' | 'save'; instance: number };

export interface Call extends Typed {
  kind: 'call';
  /** With the arguments and the type, it decides the meaning. */
  name: string;
  args: Expression[];
  write(args: string[], writer: Writer): string;
  /** Present if the driver can work it out for constant arguments. */
  evaluate?(args: Value[]): Value;
  volatile?: boolean;
  /** A user's code, which only a task may run. */
  opaque?: boolean;
}

export interface SortKey {
  by: Expression;
  descending: boolean;
  nullsFirst: boolean;
}

/** `offset` is a literal, and absent for UNBOUNDED. */
export type Bound = { kind: 'current' } | { kind: 'preceding' | 'following'; offset?: Literal };

export interface Window {
  partitionBy: Expression[];
  orderBy: SortKey[];
  frame?: { unit: 'ROWS' | 'RANGE'; from: Bound; to: Bound };
}

/** Writes a call of one of DuckDB's aggregates, with the DISTINCT, FILTER and OVER that apply. */
export type Aggregating = (name: string, ...args: string[]) => string;

/** The smallest piece of an aggregate function. `avg` is an expression over two of these. */
export interface Reducer {
  name: string;
  write(args: string[], aggregating: Aggregating, context: { writer: Writer; keys: string[]; filter?: string }): string;
  /** Reduces the results for parts of a group to the result for all of it. Without one, a group must be in one task. */
  merge?: Reducer;
  /** Rows whose first argument is NULL are kept from it. */
  skipsNulls?: boolean;
}

export interface Aggregate extends Typed {
  kind: 'aggregate';
  reducer: Reducer;
  args: Expression[];
  distinct: boolean;
  filter?: Expression;
  over?: Window;
}

export interface Subquery extends Typed {
  kind: 'subquery';
  test: 'scalar' | 'exists' | 'in';
  plan: Plan;
  /** The plan's column that is the result, or that `args[0]` is looked for in. */
  column?: Column;
  /** Equal for two subqueries that are written alike and name the same outer columns. */
  identity?: string;
  args: Expression[];
}

export interface Lambda extends Typed {
  kind: 'lambda';
  parameters: Column[];
  args: [body: Expression];
}

/** Makes a row for each element of its argument, an array of structs. Only the analyser sees one. */
export interface Generator extends Typed {
  kind: 'generator';
  args: [rows: Expression];
  outer: boolean;
}

export type Expression = Column | Literal | Call | Aggregate | Subquery | Lambda | Generator;

export interface Assignment<Of = Expression> {
  column: Column;
  value: Of;
}

export interface ScanPlan {
  kind: 'scan';
  source: Source;
  columns: { column: Column; field: Field }[];
  filters: Filter[];
  limit?: number;
  /** Set once the plan has been placed. */
  scan?: Scan;
}

export interface JoinPlan {
  kind: 'join';
  type: JoinType;
  left: Plan;
  right: Plan;
  conditions: Expression[];
  /** The right side names columns of the left. */
  lateral?: boolean;
  /** It changes no result, and only spares a join above it some rows. */
  isRuntimeFilter?: boolean;
  /** How it is spread over tasks, and why, for EXPLAIN. */
  strategy?: { name: string; note?: string };
}

export interface AggregatePlan {
  kind: 'aggregate';
  input: Plan;
  /** Columns of the input, which keep their ids. */
  keys: Column[];
  results: Assignment<Aggregate>[];
  phase?: 'partial' | 'final';
}

/** How rows are spread over the partitions after an exchange. */
export type Distribution =
  | { kind: 'single' }
  | { kind: 'broadcast' }
  | { kind: 'round-robin'; partitions: number }
  /** With `murmur3`, as Spark places rows in buckets. */
  | { kind: 'hash'; keys: Expression[]; partitions: number; murmur3?: boolean }
  | { kind: 'range'; keys: SortKey[]; partitions: number };

/** Where one stage ends and another begins. */
export interface ExchangePlan {
  kind: 'exchange';
  input: Plan;
  columns: Column[];
  to: Distribution;
}

/** Which of an exchange's partitions one task reads, and perhaps only from some of the map tasks. */
export interface Slice {
  from: number;
  to: number;
  maps?: [from: number, to: number];
}

export type Plan =
  | ScanPlan
  | JoinPlan
  | AggregatePlan
  | ExchangePlan
  /** With `slices`, each of that many partitions has a share of the rows. */
  | { kind: 'values'; columns: Column[]; rows: Expression[][]; slices?: number }
  | { kind: 'filter'; input: Plan; conditions: Expression[] }
  | { kind: 'compute'; input: Plan; results: Assignment[] }
  /** All the results have the same `partitionBy`. */
  | { kind: 'window'; input: Plan; results: Assignment<Aggregate>[] }
  /** `column` is each element of `array` in turn. With `outer`, no elements give one NULL. */
  | { kind: 'generate'; input: Plan; array: Expression; column: Column; outer: boolean }
  /** With `apart`, the inputs' partitions follow one another. Otherwise they are all in one. */
  | { kind: 'union'; columns: Column[]; inputs: { plan: Plan; columns: Column[] }[]; apart?: boolean }
  | { kind: 'sort'; input: Plan; keys: SortKey[]; global: boolean }
  | { kind: 'limit'; input: Plan; count?: number; offset: number }
  | { kind: 'repartition'; input: Plan; partitions?: number; by: Expression[]; shuffle: boolean; murmur3?: boolean }
  /** The rows of `left`, and again and again the `next` that `right` makes from each row's `columns`. */
  /** It fails beyond `levels`. With a `limit`, only that many rows are wanted, so no more levels than that are. */
  | { kind: 'recursion'; left: Plan; right: Plan; columns: Column[]; next: Column[]; levels: number; limit?: number }
  | { kind: 'hint'; input: Plan; strategy: 'broadcast' | 'shuffle' }
  /** Partition n is the input's partitions `groups[n]`. */
  | { kind: 'coalesce'; input: Plan; groups: number[][] }
  /** Partition n is `slices[n]` of the exchange. With one slice, every task reads that one. */
  | { kind: 'read'; input: ExchangePlan; slices: Slice[]; note?: string };

/** A plan with the names and the order of its results. */
export interface Named {
  plan: Plan;
  columns: { name: string; column: Column }[];
}
