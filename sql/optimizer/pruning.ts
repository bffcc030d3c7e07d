/** Drops what nothing above needs. */
import type { Plan } from '../plan/plan.ts';
import { columnsIn, computed, expressionsOf, freeIn, idsOf, mapInputs, mapSubqueries } from '../plan/plans.ts';

/** The columns that an operator's inputs must give, for it to give `needed`. */
export function neededBelow(plan: Plan, needed: ReadonlySet<number>): Set<number> {
  const own = expressionsOf(plan).flatMap(columnsIn);
  if (plan.kind === 'aggregate') return idsOf([...plan.keys, ...own]);
  if (plan.kind === 'recursion') return idsOf([...plan.columns, ...plan.next]);
  if (plan.kind === 'union') return idsOf(plan.inputs.flatMap(({ columns }) => columns));
  return new Set([...needed, ...idsOf(own), ...idsOf(plan.kind === 'join' && plan.lateral ? freeIn(plan.right) : [])]);
}

function trimmed(plan: Plan, needed: ReadonlySet<number>): Plan {
  const wanted = <T extends { column: { id: number } }>(items: T[]) =>
    items.filter(({ column }) => needed.has(column.id));
  const kept = <T>(items: T[]) =>
    items.filter((_, i) => 'columns' in plan && needed.has((plan.columns[i] as { id: number }).id));
  switch (plan.kind) {
    case 'scan':
      return { ...plan, columns: wanted(plan.columns) };
    case 'compute':
      return wanted(plan.results).length > 0 ? computed(plan.input, wanted(plan.results)) : trimmed(plan.input, needed);
    case 'window':
      return wanted(plan.results).length > 0 ? { ...plan, results: wanted(plan.results) } : trimmed(plan.input, needed);
    case 'aggregate':
      return { ...plan, results: wanted(plan.results) };
    case 'union':
      return {
        ...plan,
        columns: kept(plan.columns),
        inputs: plan.inputs.map((input) => ({ ...input, columns: kept(input.columns) })),
      };
    default:
      return plan;
  }
}

export function prune(given: Plan, needed: ReadonlySet<number>): Plan {
  const plan = mapSubqueries(trimmed(given, needed), (inner, column) => prune(inner, idsOf(column ? [column] : [])));
  const below = neededBelow(plan, needed);
  return mapInputs(plan, (input) => prune(input, below));
}
