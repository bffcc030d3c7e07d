/** Resolves calls: of scalar, aggregate, window and users' functions. */
import { SqlError, suggest, unsupported } from '../errors.ts';
import { bindScalar, choose } from '../functions/binding.ts';
import { freshSeed } from '../functions/numbers/random.ts';
import { type AggregateBinder, type AggregateSignature, FUNCTIONS } from '../functions/table.ts';
import { userAggregate, userScalar } from '../functions/user.ts';
import type { CallSyntax, Syntax } from '../parser/syntax.ts';
import { contains, int, isGroupAggregate, isVolatile, isWindowed, literal, template } from '../plan/expressions.ts';
import type { Expression } from '../plan/plan.ts';
import { BIGINT, TINYINT } from '../types/data-type.ts';
import { builtInArguments } from './arguments.ts';
import { inputFileName } from './input-file.ts';
import type { Resolver } from './resolver.ts';
import { scalarRoutine } from './routines.ts';
import { resolveWindow } from './windows.ts';

/** Spark has these, so they are not misspellings. */
const SPARK_ONLY =
  /sketch|^(hll|kll|theta|tuple|st|vector|input_file)_|variant|^approx_top_k|avro|protobuf|_nanos$|^(java_method|(try_)?reflect|collat(e|ions)|(try_)?parse_json|collect_union|counter_diff|current_path|hmac|sql_keywords)$/;

const RESOLVED_HERE = ['struct', 'grouping', 'grouping_id', 'input_file_name'];

/** The random functions, with the place of the argument that is their seed. */
const SEED_AT: Record<string, number> = { rand: 0, randn: 0, random: 0, uuid: 0, shuffle: 1 };

export function resolveCall(call: CallSyntax, resolver: Resolver): Expression {
  const { binder, context } = resolver;
  const name = call.name.toLowerCase();
  const user = call.user ?? context.host.userFunction(name);
  const routine = user ? undefined : context.host.routine(name);
  const definition = user || routine ? undefined : FUNCTIONS.get(name);
  if (user?.kind === 'aggregate') return resolveAggregate(call, user.name, userAggregate(user), resolver);
  if (definition?.kind === 'aggregate') return resolveAggregate(call, name, definition.signature, resolver);

  if (!user && !routine && (!definition || name.startsWith('$')) && !RESOLVED_HERE.includes(name)) {
    if (name === 'session_window') throw unsupported('session_window anywhere but in GROUP BY');
    if (SPARK_ONLY.test(name)) throw unsupported(`the function \`${name}\``);
    const names = [...FUNCTIONS.keys(), ...context.host.userFunctionNames()].filter((each) => /^[a-z]/i.test(each));
    throw new SqlError('UNRESOLVED_ROUTINE', `There is no function \`${call.name}\`.${suggest(name, names, 2)}`);
  }
  if (call.over || call.distinct || call.filter || call.withinGroup || call.ignoreNulls !== undefined)
    throw notAllowed(name, call.over ? 'OVER' : 'a clause of aggregate functions');
  if (routine) return scalarRoutine(routine, call, resolver);
  if (definition?.kind === 'higher-order')
    return definition.bind(
      call.args.map((arg) => (arg.kind === 'lambda' ? resolver.open(arg) : resolver.resolve(arg))),
      binder,
    );
  if (!user && name === 'struct') return resolver.struct(call.args);

  const args = expanded(user ? call.args : builtInArguments(call), resolver);
  if (!user && SEED_AT[name] === args.length) args.push(seedOf(call));
  if (args.some(({ kind }) => kind === 'generator'))
    throw new SqlError(
      'UNSUPPORTED_GENERATOR.NESTED_IN_EXPRESSIONS',
      'A generator such as explode cannot be inside an expression.',
    );
  if (user) return userScalar(user, args);
  if (definition) return bindScalar(name, definition.signatures, args, binder);
  if (name === 'input_file_name') return inputFileName(args, resolver.scope.plan);
  // The grouping replaces these.
  return template(name, name === 'grouping' ? TINYINT : BIGINT, args, () => {
    throw needsGroupingSets();
  });
}

const seeds = new WeakMap<CallSyntax, Expression>();

/** One seed for each place that it is written, so that a common table or a DataFrame has the same values at each use. */
function seedOf(call: CallSyntax): Expression {
  if (!seeds.has(call)) seeds.set(call, { ...literal(freshSeed(), BIGINT), text: '' });
  return seeds.get(call) as Expression;
}

export const needsGroupingSets = (): SqlError =>
  new SqlError('UNSUPPORTED_GROUPING_EXPRESSION', 'grouping and grouping_id need GROUPING SETS, ROLLUP or CUBE.');

const notAllowed = (name: string, clause: string) =>
  new SqlError('INVALID_SQL_SYNTAX.FUNCTION_WITH_UNSUPPORTED_SYNTAX', `\`${name}\` does not take ${clause}.`);

const expanded = (args: Syntax[], resolver: Resolver): Expression[] =>
  args.flatMap((arg) => {
    if (arg.kind === 'star') return resolver.items(arg).map(({ name, value }) => ({ ...value, text: name }));
    return resolver.resolve(arg);
  });

function countsRows({ args, distinct }: CallSyntax, { scope }: Resolver): boolean {
  const [first] = args;
  if (args.length !== 1 || first.kind !== 'star' || distinct) return false;
  if (scope.entries.some(({ qualifier }) => qualifier && qualifier.at(-1) === first.qualifier[0]))
    throw new SqlError('INVALID_USAGE_OF_STAR_WITH_TABLE_IDENTIFIER_IN_COUNT', 'Write count(*), or list the columns.');
  return first.qualifier.length === 0;
}

function resolveAggregate(
  call: CallSyntax,
  name: string,
  signature: AggregateSignature,
  outside: Resolver,
): Expression {
  const { distinct = false, ignoreNulls } = call;
  if (ignoreNulls !== undefined && !signature.allows?.includes('ignore-nulls')) throw notAllowed(name, 'IGNORE NULLS');
  if (call.withinGroup && !signature.allows?.includes('within-group')) throw notAllowed(name, 'WITHIN GROUP');
  if (signature.window && !call.over)
    throw new SqlError('WINDOW_FUNCTION_WITHOUT_OVER_CLAUSE', `\`${name}\` needs an OVER.`);
  if (call.over && (distinct || call.filter))
    throw notAllowed(name, `${distinct ? 'DISTINCT' : 'FILTER'} together with OVER`);

  const resolver = call.over ? outside : outside.withinAggregate();
  const given = name === 'count' && countsRows(call, resolver) ? [int(1)] : expanded(call.args, resolver);
  const filter = call.filter && resolver.asCondition(resolver.resolve(call.filter), call.filter);
  const withinGroup = call.withinGroup && resolver.sortKeys(call.withinGroup);
  const window = call.over === undefined ? undefined : resolveWindow(call.over, name, signature.window, resolver);

  if (signature.wholePartition && (window?.over.orderBy.length || window?.over.frame))
    throw notAllowed(name, 'an ORDER BY or a frame in its window');

  const inputs = [...given, ...(filter ? [filter] : []), ...(withinGroup ?? []).map(({ by }) => by)];
  const nests = (part: Expression) =>
    part.kind === 'generator' || (!window && (isGroupAggregate(part) || isWindowed(part)));
  if (inputs.some((input) => contains(input, nests)))
    throw new SqlError(
      'NESTED_AGGREGATE_FUNCTION',
      'An aggregate function cannot hold another, a window function or a generator. Use a subquery.',
    );
  if (filter && isVolatile(filter))
    throw new SqlError('INVALID_AGGREGATE_FILTER.NON_DETERMINISTIC', 'A FILTER must be deterministic.');

  const bind = (inner: string, { takes, as }: AggregateSignature, args: Expression[]) =>
    as(choose(inner, [{ takes }], args, binder).args, binder);
  const binder: AggregateBinder = {
    ...resolver.binder,
    distinct,
    ignoreNulls,
    withinGroup,
    windowed: window !== undefined,
    reduce: (reducer, type, ...args) => ({
      kind: 'aggregate',
      reducer,
      type,
      args,
      distinct,
      filter,
      over: window?.over,
      text: `${reducer.name}(${distinct ? 'DISTINCT ' : ''}${args.map((arg) => arg.text).join(', ') || 1})`,
    }),
    aggregate: (inner, ...args) =>
      bind(inner, (FUNCTIONS.get(inner) as { signature: AggregateSignature }).signature, args),
  };
  const result = bind(name, signature, given);
  const texts = given.map((arg, i) => (i === 0 && distinct ? `DISTINCT ${arg.text}` : arg.text));
  const parts = [
    signature.text?.(texts, name) ?? `${name}(${texts.join(', ')})`,
    filter && `FILTER (WHERE ${filter.text})`,
    window?.text,
  ];
  return { ...result, text: parts.filter(Boolean).join(' ') };
}
