/**
 * Turns subqueries into joins, where their ties to the enclosing query can be pulled up to the top. Any other subquery
 * stays as it is: its tables are then broadcast, and each task runs it for its own rows.
 */
import { COUNT } from '../functions/aggregates/basic.ts';
import type { Binder } from '../functions/table.ts';
import { distinctBy, FALSE, hasSubquery, isCall, isVolatile, literal, mapChildren } from '../plan/expressions.ts';
import type { AggregatePlan, Expression, JoinPlan, Plan, Subquery } from '../plan/plan.ts';
import {
  columnsIn,
  expressionsOf,
  filtered,
  freeIn,
  idsOf,
  mapExpressions,
  mapInputs,
  mapSubqueries,
  outputOf,
  replace,
  usesAny,
  usesOnly,
  withColumns,
} from '../plan/plans.ts';
import { BIGINT } from '../types/data-type.ts';

/** A plan that names no outer column, and the conditions that do. */
interface Pulled {
  plan: Plan;
  conditions: Expression[];
}

const NULL_WHEN_EMPTY = new Set(['sum', 'min', 'max', 'any_value', 'bool_and', 'bool_or']);

export function joinSubqueries(given: Plan, binder: Binder): Plan {
  const again = (part: Plan) => joinSubqueries(part, binder);
  const asValue = given.kind === 'compute' || given.kind === 'aggregate';
  const plan = mapSubqueries(
    mapInputs(asValue ? mapExpressions(given, (value) => twoValued(value, binder)) : given, again),
    again,
  );
  if (!expressionsOf(plan).some(hasSubquery)) return plan;
  if (plan.kind === 'join')
    return plan.type === 'inner' && !plan.lateral ? outOfInnerJoin(plan, again) : outOfJoin(plan);
  if (plan.kind !== 'filter' && plan.kind !== 'compute') return plan;

  let { input } = plan;
  let rest: Plan = plan;
  if (plan.kind === 'filter') {
    input = filtered(
      input,
      plan.conditions.filter((condition) => !hasSubquery(condition)),
    );
    const conditions = plan.conditions.filter(hasSubquery).filter((condition) => {
      const join = semiJoin(input, condition, binder);
      input = join ?? input;
      return !join;
    });
    if (conditions.length === 0) return input;
    rest = { ...plan, conditions };
  }
  const visit = (part: Expression): Expression => {
    const joined = part.kind === 'subquery' && part.test === 'scalar' ? scalarJoin(input, part, binder) : undefined;
    if (!joined) return mapChildren(part, visit);
    input = joined.plan;
    return joined.value;
  };
  return mapInputs(mapExpressions(rest, visit), () => input);
}

/** Where `IN (subquery)` or its NOT is a value, Spark gives false for what SQL calls unknown. */
function twoValued(value: Expression, binder: Binder): Expression {
  const test = isCall(value, 'not') ? value.args[0] : value;
  if (isCall(test, 'in-rows') || (test.kind === 'subquery' && test.test === 'in'))
    return { ...binder.call('coalesce', value, FALSE), text: value.text };
  return hasSubquery(value) ? mapChildren(value, (part) => twoValued(part, binder)) : value;
}

const outOfInnerJoin = (join: JoinPlan, again: (plan: Plan) => Plan): Plan =>
  again(
    filtered(
      { ...join, conditions: join.conditions.filter((each) => !hasSubquery(each)) },
      join.conditions.filter(hasSubquery),
    ),
  );

/** DuckDB takes no subquery in the condition of an outer join, so each is worked out on the side that it names. */
function outOfJoin(join: JoinPlan): Plan {
  const sides = [join.left, join.right];
  const visit = (part: Expression): Expression => {
    const side = sides.findIndex((_, i) => !usesAny(part, idsOf(outputOf(sides[1 - i]))));
    if (part.kind !== 'subquery' || side < 0) return mapChildren(part, visit);
    const added = withColumns(sides[side], [part]);
    sides[side] = added.plan;
    return added.columns[0];
  };
  const conditions = join.conditions.map(visit);
  const [left, right] = join.type === 'right' ? sides.toReversed() : sides;
  if (!conditions.some(hasSubquery) || join.type === 'full')
    return { ...join, left: sides[0], right: sides[1], conditions };
  if (join.type !== 'semi' && join.type !== 'anti')
    return {
      kind: 'join',
      type: join.type === 'inner' ? 'inner' : 'left',
      left,
      right: filtered(right, conditions),
      conditions: [],
      lateral: true,
    };
  const exists: Subquery = {
    kind: 'subquery',
    test: 'exists',
    plan: filtered(right, conditions),
    args: [],
    type: conditions[0].type,
    text: 'exists()',
  };
  return filtered(left, [
    join.type === 'semi'
      ? exists
      : {
          kind: 'call',
          name: 'not',
          args: [exists],
          type: exists.type,
          text: '(NOT exists())',
          write: ([test]) => `(NOT ${test})`,
        },
  ]);
}

function semiJoin(left: Plan, condition: Expression, binder: Binder): Plan | undefined {
  const negated = isCall(condition, 'not');
  let test = negated ? condition.args[0] : condition;
  if (isCall(test, 'in-rows')) test = test.args[Number(negated)];
  if (
    test.kind !== 'subquery' ||
    test.test === 'scalar' ||
    (test.test === 'in' && negated) ||
    test.args.some((arg) => hasSubquery(arg) || isVolatile(arg))
  )
    return undefined;
  const pulled = pullUp(test.plan, idsOf(freeIn(test.plan)));
  if (!pulled) return undefined;
  const conditions = [...pulled.conditions, ...(test.column ? [binder.call('=', test.args[0], test.column)] : [])];
  const join: Plan = { kind: 'join', type: negated ? 'anti' : 'semi', left, right: pulled.plan, conditions };
  return conditions.length > 0 && isClosed(join) ? join : undefined;
}

/** A join whose conditions name a query further out is left to DuckDB as a subquery. */
function isClosed(join: JoinPlan): boolean {
  const own = idsOf([...outputOf(join.left), ...outputOf(join.right)]);
  return join.conditions.every((condition) => usesOnly(condition, own));
}

/** A subquery that aggregates all its rows becomes a left join with one that groups them. */
function scalarJoin(left: Plan, subquery: Subquery, binder: Binder): { plan: Plan; value: Expression } | undefined {
  const outer = idsOf(freeIn(subquery.plan));
  const defined = new Map<number, Expression>();
  let inner = subquery.plan;
  for (; inner.kind === 'compute'; inner = inner.input)
    for (const { column, value } of inner.results) defined.set(column.id, value);
  if (outer.size === 0 || inner.kind !== 'aggregate' || inner.keys.length > 0) return undefined;
  if ([...defined.values()].some((value) => isVolatile(value) || hasSubquery(value))) return undefined;
  if (!inner.results.every(({ value }) => value.reducer === COUNT || NULL_WHEN_EMPTY.has(value.reducer.name)))
    return undefined;
  const pulled = throughAggregate(inner, outer);
  if (!pulled || pulled.conditions.length === 0) return undefined;
  const join: JoinPlan = { kind: 'join', type: 'left', left, right: pulled.plan, conditions: pulled.conditions };
  if (!isClosed(join)) return undefined;

  // An outer row that meets no group must see a count of 0.
  const counts = idsOf(inner.results.flatMap(({ column, value }) => (value.reducer === COUNT ? column : [])));
  const inlined = (value: Expression): Expression =>
    replace(value, (part) => {
      if (part.kind !== 'column') return undefined;
      const definition = defined.get(part.id);
      return definition
        ? inlined(definition)
        : counts.has(part.id)
          ? binder.call('coalesce', part, literal(0n, BIGINT))
          : part;
    });
  // BETWEEN and aliases repeat a subquery, which is joined only once.
  const isJoined = idsOf(outputOf(left)).has(outputOf(pulled.plan)[0].id);
  return { plan: isJoined ? left : join, value: inlined(subquery.column as Expression) };
}

function pullUp(plan: Plan, outer: Set<number>): Pulled | undefined {
  if (!freeIn(plan).some(({ id }) => outer.has(id))) return { plan, conditions: [] };
  const isTied = (value: Expression) => usesAny(value, outer);
  const tied = expressionsOf(plan).filter(isTied);
  if (tied.some((value) => hasSubquery(value) || isVolatile(value))) return undefined;
  if (plan.kind === 'aggregate') return plan.keys.length > 0 ? throughAggregate(plan, outer) : undefined;
  if (plan.kind === 'join') {
    if (plan.type !== 'inner' || plan.lateral) return undefined;
    const [left, right] = [pullUp(plan.left, outer), pullUp(plan.right, outer)];
    const conditions = plan.conditions.filter((each) => !isTied(each));
    return (
      left &&
      right && {
        plan: { ...plan, left: left.plan, right: right.plan, conditions },
        conditions: [...left.conditions, ...right.conditions, ...tied],
      }
    );
  }
  if (plan.kind !== 'filter' && (tied.length > 0 || !['compute', 'sort', 'hint'].includes(plan.kind))) return undefined;
  const below = 'input' in plan ? pullUp(plan.input, outer) : undefined;
  if (!below) return undefined;
  const rebuilt =
    plan.kind === 'filter'
      ? filtered(
          below.plan,
          plan.conditions.filter((each) => !isTied(each)),
        )
      : mapInputs(plan, () => below.plan);
  return { plan: rebuilt, conditions: [...below.conditions, ...tied] };
}

/** Each tie must equate an inner column with outer ones. That column becomes a key. */
function throughAggregate(plan: AggregatePlan, outer: Set<number>): Pulled | undefined {
  const below = expressionsOf(plan).some((value) => usesAny(value, outer)) ? undefined : pullUp(plan.input, outer);
  if (!below) return undefined;
  const keys = [...plan.keys];
  for (const condition of below.conditions) {
    const sides = isCall(condition, '=') ? condition.args.filter((side) => !usesOnly(side, outer)) : [];
    if (sides.length !== 1 || sides[0].kind !== 'column') return undefined;
    keys.push(...columnsIn(sides[0]));
  }
  return { plan: { ...plan, input: below.plan, keys: distinctBy(keys, ({ id }) => id) }, conditions: below.conditions };
}
