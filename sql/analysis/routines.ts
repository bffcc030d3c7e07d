/** Functions written in SQL. A call becomes the function's body, with the arguments in place of its parameters. */
import { SqlError, unsupported } from '../errors.ts';
import { wrongType } from '../functions/binding.ts';
import type { CallSyntax, Routine } from '../parser/syntax.ts';
import { contains, hasSubquery, isVolatile, shared } from '../plan/expressions.ts';
import type { Expression } from '../plan/plan.ts';
import { withColumns } from '../plan/plans.ts';
import { canCast } from '../types/coercion.ts';
import { typeSql } from '../types/data-type.ts';
import { byPosition } from './arguments.ts';
import type { Resolver } from './resolver.ts';
import { type Context, entriesFor, quoted, type Relation, visible } from './scope.ts';

function argumentsOf({ name, parameters }: Routine, call: CallSyntax, resolver: Resolver): Expression[] {
  return byPosition(call, parameters).map((syntax, i) => {
    const [value, { type }] = [resolver.resolve(syntax), parameters[i]];
    if (value.type.kind !== 'string' && !canCast(value.type, type, 'store'))
      throw wrongType(name, i, typeSql(type), value);
    return resolver.binder.cast(value, type);
  });
}

/** The body sees its parameters, and nothing of the query that calls it. */
function inside(routine: Routine, args: Expression[], context: Context): Context {
  const { name, parameters } = routine;
  const { calling = [] } = context;
  if (calling.includes(routine))
    throw new SqlError('USER_DEFINED_FUNCTIONS.CYCLIC_FUNCTION_REFERENCE', `${quoted([name])} calls itself.`);
  const entries = args.map((value, i) => ({ name: parameters[i].name, qualifier: [name], value }));
  return { ...context, commonTables: new Map(), hints: new Map(), outer: [entries], calling: [...calling, routine] };
}

const needsOtherRows = (value: Expression) =>
  contains(value, ({ kind }) => kind === 'aggregate' || kind === 'generator');

const drawnTwice = ({ name }: Routine) =>
  unsupported(`a random argument of ${quoted([name])}, which has a query. Select the argument in a subquery first`);

export function scalarRoutine(routine: Routine, call: CallSyntax, resolver: Resolver): Expression {
  if (routine.kind !== 'scalar')
    throw new SqlError('NOT_A_SCALAR_FUNCTION', `${quoted([routine.name])} gives a table. Call it in FROM.`);
  const given = argumentsOf(routine, call, resolver);
  const apply = (args: Expression[]): Expression => {
    if (args.length < given.length) return shared(given[args.length], (arg) => apply([...args, arg]));
    const body = resolver.within(inside(routine, args, resolver.context)).resolve(routine.body);
    if (!given.some(needsOtherRows) && needsOtherRows(body))
      throw new SqlError(
        'UNSUPPORTED_SQL_UDF_USAGE',
        `Outside a query, ${quoted([routine.name])} cannot hold an aggregate, a window function or a generator.`,
      );
    if (hasSubquery(body) && given.some(isVolatile)) throw drawnTwice(routine);
    return resolver.binder.cast(body, routine.type ?? body.type);
  };
  return { ...apply([]), text: `${routine.name}(${given.map(({ text }) => text).join(', ')})` };
}

export function tableRoutine(routine: Routine, call: CallSyntax, resolver: Resolver): Relation {
  if (routine.kind !== 'table')
    throw new SqlError('NOT_A_TABLE_FUNCTION', `${quoted([routine.name])} gives a value, not a table.`);
  const args = argumentsOf(routine, call, resolver);
  if (args.some(isVolatile)) throw drawnTwice(routine);
  const body = resolver.context.analyze(routine.query, inside(routine, args, resolver.context));
  const found = visible(body.entries);
  const wanted = routine.columns ?? found.map(({ name, value }) => ({ name, type: value.type }));
  if (wanted.length !== found.length)
    throw new SqlError(
      'USER_DEFINED_FUNCTIONS.RETURN_COLUMN_COUNT_MISMATCH',
      `${quoted([routine.name])} returns ${wanted.length} columns, and its query has ${found.length}.`,
    );
  const { plan, columns } = withColumns(
    body.plan,
    found.map(({ value }, i) => resolver.binder.cast(value, wanted[i].type)),
  );
  const entries = entriesFor(
    wanted.map(({ name }) => name),
    columns,
  );
  return { plan, entries: entries.map((entry) => ({ ...entry, qualifier: [routine.name] })) };
}
