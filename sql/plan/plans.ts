/** Making and walking plans. */
import { childrenOf, mapChildren, mapKeys, newColumn } from './expressions.ts';
import type { Assignment, Column, Expression, Plan } from './plan.ts';

export const ONE_ROW: Plan = { kind: 'values', columns: [], rows: [[]] };

export const filtered = (input: Plan, conditions: Expression[]): Plan =>
  conditions.length > 0 ? { kind: 'filter', input, conditions } : input;

export const computed = (input: Plan, results: Assignment[]): Plan =>
  results.length > 0 ? { kind: 'compute', input, results } : input;

/** A column for each value: itself if it is one of the input's, and otherwise one that is added. */
export function withColumns(input: Plan, values: Expression[]): { plan: Plan; columns: Column[] } {
  const present = idsOf(outputOf(input));
  const results: Assignment[] = [];
  const columns = values.map((value) => {
    if (value.kind === 'column' && present.has(value.id)) return value;
    const column = newColumn(value.text, value.type);
    results.push({ column, value });
    return column;
  });
  return { plan: computed(input, results), columns };
}

export const idsOf = (columns: Iterable<Column>): Set<number> => new Set(Array.from(columns, ({ id }) => id));

export function inputsOf(plan: Plan): Plan[] {
  if ('left' in plan) return [plan.left, plan.right];
  if (plan.kind === 'union') return plan.inputs.map((input) => input.plan);
  return 'input' in plan ? [plan.input] : [];
}

export function mapInputs(plan: Plan, change: (input: Plan) => Plan): Plan {
  if ('left' in plan) return { ...plan, left: change(plan.left), right: change(plan.right) };
  if (plan.kind === 'union')
    return { ...plan, inputs: plan.inputs.map((each) => ({ ...each, plan: change(each.plan) })) };
  return 'input' in plan && plan.kind !== 'read' ? { ...plan, input: change(plan.input) } : plan;
}

/** The columns that the operator itself brings in. */
function madeBy(plan: Plan): Column[] {
  if ('results' in plan) return plan.results.map(({ column }) => column);
  if (plan.kind === 'scan') return plan.columns.map(({ column }) => column);
  if (plan.kind === 'generate') return [plan.column];
  return 'columns' in plan ? plan.columns : [];
}

export function outputOf(plan: Plan): Column[] {
  if (plan.kind === 'aggregate') return [...plan.keys, ...madeBy(plan)];
  if (plan.kind === 'join' && (plan.type === 'semi' || plan.type === 'anti')) return outputOf(plan.left);
  return 'columns' in plan ? madeBy(plan) : [...inputsOf(plan).flatMap(outputOf), ...madeBy(plan)];
}

export function mapExpressions(plan: Plan, change: (expression: Expression) => Expression): Plan {
  const all = (expressions: Expression[]) => expressions.map((each) => change(each));
  switch (plan.kind) {
    case 'values':
      return { ...plan, rows: plan.rows.map(all) };
    case 'filter':
    case 'join':
      return { ...plan, conditions: all(plan.conditions) };
    case 'compute':
      return { ...plan, results: plan.results.map(({ column, value }) => ({ column, value: change(value) })) };
    case 'aggregate':
    case 'window':
      return {
        ...plan,
        results: plan.results.map(({ column, value }) => ({ column, value: mapChildren(value, change) })),
      };
    case 'generate':
      return { ...plan, array: change(plan.array) };
    case 'sort':
      return { ...plan, keys: mapKeys(plan.keys, change) };
    case 'repartition':
      return { ...plan, by: all(plan.by) };
    default:
      return plan;
  }
}

export function expressionsOf(plan: Plan): Expression[] {
  const found: Expression[] = [];
  mapExpressions(plan, (expression) => {
    found.push(expression);
    return expression;
  });
  return found;
}

/** The plans of the subqueries in an operator's own expressions. */
export function subqueriesOf(plan: Plan): Plan[] {
  const inside = (part: Expression): Plan[] => [
    ...(part.kind === 'subquery' ? [part.plan] : []),
    ...childrenOf(part).flatMap(inside),
  ];
  return expressionsOf(plan).flatMap(inside);
}

export const somePlan = (plan: Plan, test: (part: Plan) => boolean): boolean =>
  test(plan) || inputsOf(plan).some((input) => somePlan(input, test));

/** Changes the expressions of a plan and of all that lies under it. */
export const mapAllExpressions = (plan: Plan, change: (expression: Expression) => Expression): Plan =>
  mapExpressions(
    mapInputs(plan, (input) => mapAllExpressions(input, change)),
    change,
  );

/** Replaces parts from the top down, inside subqueries too. `change` gives undefined to look further in. */
export function replace(expression: Expression, change: (part: Expression) => Expression | undefined): Expression {
  const changed = change(expression);
  if (changed) return changed;
  const inner = (part: Expression) => replace(part, change);
  const result = mapChildren(expression, inner);
  return result.kind === 'subquery' && freeIn(result.plan).length > 0
    ? { ...result, plan: mapAllExpressions(result.plan, inner), identity: undefined }
    : result;
}

/** Changes the plans of the subqueries in an operator's own expressions. */
export function mapSubqueries(plan: Plan, change: (plan: Plan, column: Column | undefined) => Plan): Plan {
  const visit = (part: Expression): Expression => {
    const result = mapChildren(part, visit);
    return result.kind === 'subquery' ? { ...result, plan: change(result.plan, result.column) } : result;
  };
  return subqueriesOf(plan).length > 0 ? mapExpressions(plan, visit) : plan;
}

/** The columns that an expression needs from outside itself. */
export function columnsIn(expression: Expression): Column[] {
  if (expression.kind === 'column') return [expression];
  const found = childrenOf(expression).flatMap(columnsIn);
  if (expression.kind === 'lambda') return found.filter(({ id }) => !idsOf(expression.parameters).has(id));
  return expression.kind === 'subquery' ? [...found, ...freeIn(expression.plan)] : found;
}

/** The columns of an enclosing query that a plan names. */
export function freeIn(plan: Plan): Column[] {
  if (plan.kind === 'read') return [];
  const inputs = inputsOf(plan);
  const named = [...expressionsOf(plan).flatMap(columnsIn), ...inputs.flatMap(freeIn)];
  if (named.length === 0) return named;
  const own = idsOf(inputs.flatMap(outputOf));
  return named.filter(({ id }) => !own.has(id));
}

export const usesOnly = (expression: Expression, ids: Set<number>): boolean =>
  columnsIn(expression).every(({ id }) => ids.has(id));
export const usesAny = (expression: Expression, ids: Set<number>): boolean =>
  columnsIn(expression).some(({ id }) => ids.has(id));
