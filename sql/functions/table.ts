/** The table of built-in functions, and the forms that an entry can take. builtins.ts fills it. */
import type { Settings } from '../../protocol/settings/settings.ts';
import type { Expression, Lambda, NativeCall, Reducer, SortKey, Writer } from '../plan/plan.ts';
import type { DataType } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';

/** What a function may use while it is bound to its arguments. */
export interface Binder {
  zone: string;
  settings: Settings;
  /** When the query started, in microseconds. */
  now: bigint;
  database: string;
  /** Another function, or an operator by its symbol. */
  call(name: string, ...args: Expression[]): Expression;
  cast(value: Expression, type: DataType, orNull?: boolean): Expression;
  /** Casts all to the type that they meet in. `what` names the function, for the error. */
  unify(values: Expression[], what: string): Expression[];
  /** The value of an argument that must not depend on the row. `what` names it, for the error. */
  constant(value: Expression, what: string): Value;
}

/** What the SQL and the JavaScript of a function may depend on. */
export type CallTypes = Pick<NativeCall, 'types' | 'result' | 'zone'>;

export interface Signature {
  /**
   * The parameters, with spaces between. Each is a type that the argument is cast to, such as `string` or
   * `array<string>`, or a class of types: `any`, `numeric`, `integral`, `decimal`, `array`, `map`, `struct`,
   * `year-month`, `day-time`, `time`. `a|b` takes either, and casts anything else to the first that it can. `T` is the
   * type in which all that are `T`, and the elements of all that are `T[]`, meet. A suffix `?` makes a parameter
   * optional, and `...` lets it come any number of times.
   */
  takes: string;
  /** `first` is the type of the first argument. */
  returns?: DataType | 'first' | ((args: Expression[], binder: Binder) => DataType);
  /** DuckDB's SQL for it, which is cast to the result's type. Undefined leaves this call to `js`. */
  sql?(args: string[], call: CallTypes & { args: Expression[]; writer: Writer }): string | undefined;
  /** Makes the function over Values that a task calls for each row. It is not called when an argument is NULL. */
  js?(call: CallTypes): (...args: never[]) => Value;
  /** `js` is called with NULLs too. */
  nulls?: boolean;
  /** Defines the function by others, in place of `returns`, `sql` and `js`. */
  as?(args: Expression[], binder: Binder): Expression;
  /** For a hopeful writer, the SQL's decimal result keeps the fewer digits that DuckDB gives it. */
  narrows?: boolean;
  /** Two calls with the same arguments may differ. */
  volatile?: boolean;
  /** The column's name, where that is not `name(arguments)`. */
  text?(args: string[], name: string): string;
}

/** A lambda whose parameters have no types yet. It takes as many of `types` as it has parameters. */
export interface OpenLambda {
  kind: 'open-lambda';
  arity: number;
  bind(types: DataType[]): Lambda;
}

/** How an aggregate or window function was called. */
export interface AggregateBinder extends Binder {
  /** Reduces `args` over the group or the frame, with the call's DISTINCT and FILTER. */
  reduce(reducer: Reducer, type: DataType, ...args: Expression[]): Expression;
  /** Another aggregate function, called in the same way. */
  aggregate(name: string, ...args: Expression[]): Expression;
  distinct: boolean;
  windowed: boolean;
  ignoreNulls?: boolean;
  withinGroup?: SortKey[];
}

export interface AggregateSignature extends Pick<Signature, 'takes' | 'text'> {
  as(args: Expression[], binder: AggregateBinder): Expression;
  /** It needs an OVER with an ORDER BY, and takes no frame unless this is `framed`. */
  window?: 'ranking' | 'framed';
  /** Over a window, it takes no ORDER BY and no frame. */
  wholePartition?: boolean;
  /** The clauses that it accepts. */
  allows?: ('ignore-nulls' | 'within-group')[];
}

export type Definition =
  | { kind: 'scalar'; signatures: Signature[] }
  | { kind: 'aggregate'; signature: AggregateSignature }
  | { kind: 'higher-order'; bind(args: (Expression | OpenLambda)[], binder: Binder): Expression };

export const FUNCTIONS = new Map<string, Definition>();

/** `names` has spaces between. */
export function define(names: string, definition: Definition): void {
  for (const name of names.split(' ')) {
    if (FUNCTIONS.has(name)) throw new Error(`The function ${name} is defined twice`);
    FUNCTIONS.set(name, definition);
  }
}

/** The first signature that needs no cast is used, or else the first that fits. A name with `$` first is not for users. */
export const scalar = (names: string, ...signatures: Signature[]): void =>
  define(names, { kind: 'scalar', signatures });

export const aggregate = (names: string, signature: AggregateSignature): void =>
  define(names, { kind: 'aggregate', signature });

/** The function that a task or the driver calls for each row. */
export function nativeFunction(call: NativeCall): (...args: Value[]) => Value {
  const definition = FUNCTIONS.get(call.name);
  const signature = definition?.kind === 'scalar' ? definition.signatures[call.overload] : undefined;
  if (!signature?.js) throw new Error(`The function ${call.name} has no JavaScript form`);
  const run = signature.js(call) as (...args: Value[]) => Value;
  return signature.nulls ? run : (...args) => (args.includes(null) ? null : run(...args));
}
