import { badArgument } from '../../driver/rdd/arguments.ts';
import { parseExpression, parseType } from '../parser/parse.ts';
import { callOf, nameOf, type Syntax, type UserFunction } from '../parser/syntax.ts';
import { Column, type ColumnOrName, type ColumnOrValue, namedBy, syntaxOf } from './column.ts';

/** A string is a column's name only as the first argument, and otherwise a constant. */
const FIRST =
  'abs acos acosh add_months any_value approx_count_distinct approx_percentile array_agg array_append array_compact array_contains array_distinct array_insert array_join array_max array_min array_position array_prepend array_remove array_repeat array_size array_sort ascii asin asinh assert_true atan atanh avg base64 bin bit_and bit_count bit_length bit_or bit_xor bool_and bool_or bround btrim cardinality cbrt ceil ceiling char_length chr collect_list collect_set conv cos cosh cot count_if crc32 cume_dist curdate current_date current_timestamp current_timezone date_add date_format date_sub day dayname dayofmonth dayofweek dayofyear decode degrees dense_rank element_at encode every exists exp explode explode_outer expm1 factorial filter first first_value flatten floor forall format_number from_csv from_json from_unixtime from_utc_timestamp get get_json_object grouping hex hour initcap inline inline_outer input_file_name instr isnan isnotnull isnull json_array_length json_object_keys json_tuple kurtosis lag last last_day last_value lead length listagg ln log10 log1p log2 lower lpad ltrim map_contains_key map_entries map_filter map_from_entries map_keys map_values max md5 mean median min minute mode monotonically_increasing_id month monthname negative next_day now nth_value ntile octet_length percent_rank percentile percentile_approx pi posexplode posexplode_outer quarter radians raise_error rand randn rank regexp_count regexp_extract regexp_extract_all regexp_replace regexp_substr repeat replace reverse rint round row_number rpad rtrim second sha1 sha2 shiftleft shiftright shiftrightunsigned shuffle sign signum sin sinh size skewness slice sort_array soundex spark_partition_id split split_part sqrt stddev stddev_pop stddev_samp str_to_map substring substring_index sum tan tanh timestamp_micros timestamp_millis timestamp_seconds to_char to_csv to_date to_json to_number to_timestamp to_utc_timestamp transform transform_keys transform_values translate trim trunc try_avg try_element_at try_sum try_to_timestamp typeof unbase64 unhex unix_date unix_micros unix_millis unix_seconds unix_timestamp upper url_decode url_encode uuid var_pop var_samp variance weekday weekofyear window year';

/** Every string is a column's name. */
const EVERY =
  'aggregate array array_except array_intersect array_union arrays_overlap arrays_zip atan2 coalesce concat corr count covar_pop covar_samp date_diff datediff greatest grouping_id hash hypot ifnull least levenshtein log make_date make_timestamp map map_concat map_from_arrays map_zip_with max_by min_by months_between nanvl not nullif nvl nvl2 pmod pow power reduce sequence struct try_add try_divide try_multiply try_subtract xxhash64 zip_with';

/** The first string is a constant, and the others are names. */
const REST = 'concat_ws date_part date_trunc format_string locate schema_of_csv schema_of_json';

/** As a tail call, so that TypeScript takes hundreds of words. */
type Words<Text, Found = never> = Text extends `${infer Word} ${infer More}` ? Words<More, Found | Word> : Found | Text;

/** A function stands for a lambda, and a plain object for options. */
type Argument = ColumnOrValue | ((...parameters: Column[]) => Column) | Readonly<Record<string, string>>;

let lambdas = 0;

function argument(given: Argument, isName: boolean): Syntax {
  if (typeof given === 'string' && isName) return namedBy(given);
  if (typeof given === 'function') {
    const parameters = Array.from({ length: given.length }, () => `lambda ${lambdas++}`);
    return { kind: 'lambda', parameters, body: syntaxOf(given(...parameters.map((name) => new Column(nameOf(name))))) };
  }
  return syntaxOf(given && Object.getPrototypeOf(given) === Object.prototype ? new Map(Object.entries(given)) : given);
}

function calls<Names extends string>(names: Names, isName: (position: number) => boolean) {
  const make =
    (name: string) =>
    (...args: Argument[]) =>
      new Column(callOf(name, ...args.map((arg, i) => argument(arg, isName(i)))));
  return Object.fromEntries(names.split(' ').map((name) => [name, make(name)])) as Record<
    Words<Names> & string,
    (...args: Argument[]) => Column
  >;
}

/** `zero` is copied for each group. `reduce` and `merge` may change their first argument, and return the state. */
export interface Aggregator<State, Result = State> {
  zero: State | (() => State);
  reduce(state: State, ...args: never[]): State;
  merge(a: State, b: State): State;
  finish?(state: State): Result;
}

/** @internal */
export function scalarOf(name: string, code: (...args: never[]) => unknown, returnType: string): UserFunction {
  if (typeof code !== 'function') throw badArgument('A UDF', 'a function', code);
  return { kind: 'scalar', name, code, returns: parseType(returnType) };
}

/** @internal */
export function aggregateOf<State>(name: string, code: Aggregator<State, unknown>, returnType: string): UserFunction {
  if (typeof code?.reduce !== 'function' || typeof code.merge !== 'function' || code.zero === undefined)
    throw badArgument('An aggregate function', 'an object with zero, reduce and merge, and perhaps finish', code);
  return { kind: 'aggregate', name, code, returns: parseType(returnType) };
}

/** @internal */
export const calling =
  (user: UserFunction) =>
  (...args: ColumnOrName[]): Column =>
    new Column({ ...callOf(user.name, ...args.map((arg) => namedBy(arg))), user });

const col = (name: string) => new Column(namedBy(name));
const distinct =
  (name: string) =>
  (...columns: ColumnOrName[]) =>
    new Column({ ...callOf(name, ...columns.map((column) => namedBy(column))), distinct: true });
const every = calls(EVERY, () => true);

/** Spark's `functions`. `expr` and `call_function` reach the built-in functions that are not listed. */
export const functions = {
  ...calls(FIRST, (position) => position === 0),
  ...every,
  ...calls(REST, (position) => position > 0),
  col,
  column: col,
  lit: (value: ColumnOrValue): Column => new Column(syntaxOf(value)),
  expr: (sql: string): Column => new Column(parseExpression(sql)),
  call_function: (name: string, ...args: ColumnOrName[]): Column =>
    new Column(callOf(name, ...args.map((arg) => namedBy(arg)))),
  when: (condition: Column, value: ColumnOrValue): Column =>
    new Column(callOf('case', syntaxOf(condition), syntaxOf(value))),
  asc: (column: ColumnOrName): Column => new Column(namedBy(column)).asc(),
  desc: (column: ColumnOrName): Column => new Column(namedBy(column)).desc(),
  create_map: every.map,
  count_distinct: distinct('count'),
  countDistinct: distinct('count'),
  sum_distinct: distinct('sum'),
  /** Marks the DataFrame as the side of a join that is sent to every task. */
  broadcast: <Frame>(frame: { hint(name: string): Frame }): Frame => frame.hint('broadcast'),
  /** `returnType` is as in SQL. The function is called with NULLs too. */
  udf: (fn: (...args: never[]) => unknown, returnType = 'string') =>
    calling(scalarOf(fn?.name || 'udf', fn, returnType)),
  udaf: <State>(aggregator: Aggregator<State, unknown>, returnType: string) =>
    calling(aggregateOf('udaf', aggregator, returnType)),
};
