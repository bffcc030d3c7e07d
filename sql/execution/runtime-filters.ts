/** Filters the large side of a join by the keys of the small one, below the exchanges that the large side needs. */
import type { Binder } from '../functions/table.ts';
import { estimate, joinKeys } from '../optimizer/estimates.ts';
import { isCall, isVolatile } from '../plan/expressions.ts';
import type { Expression, JoinPlan, Plan } from '../plan/plan.ts';
import { expressionsOf, idsOf, mapInputs, outputOf, usesOnly } from '../plan/plans.ts';

/** `own` is of the large side, and `other` of `source`. */
interface Key {
  own: Expression;
  other: Expression;
}

/** A filter that is guessed to keep more of the rows than this costs more than it spares. */
const MOST_KEPT = 0.4;

/** Undefined if there is no place where the filter spares a shuffle. `shuffled` means that `plan` itself will be. */
export function withRuntimeFilter(
  plan: Plan,
  keys: Key[],
  source: Plan,
  shuffled: boolean,
  binder: Binder,
): Plan | undefined {
  const into = (input: Plan, given: Key[], spares: boolean) => {
    const ids = idsOf(outputOf(input));
    const usable = given.filter(({ own }) => usesOnly(own, ids));
    return usable.length > 0 ? withRuntimeFilter(input, usable, source, spares, binder) : undefined;
  };
  let deeper: Plan | undefined;
  if (plan.kind === 'join' && !plan.lateral && ['inner', 'semi', 'anti', 'left'].includes(plan.type)) {
    const all = plan.type === 'inner' ? [...keys, ...equivalents(plan, keys)] : keys;
    const [left, right] = [into(plan.left, all, true), plan.type === 'inner' ? into(plan.right, all, true) : undefined];
    if (left || right) deeper = { ...plan, left: left ?? plan.left, right: right ?? plan.right };
  } else if (
    (plan.kind === 'aggregate' || plan.kind === 'compute' || plan.kind === 'filter') &&
    !expressionsOf(plan).some(isVolatile)
  ) {
    // A table's own filter goes first: it is cheaper.
    const input =
      plan.kind === 'filter' && plan.input.kind === 'scan'
        ? undefined
        : into(plan.input, keys, shuffled || plan.kind === 'aggregate');
    deeper = input && mapInputs(plan, () => input);
  }
  if (deeper || !shuffled) return deeper;

  const conditions = keys.map(({ own, other }) => binder.call('=', own, other));
  const right: Plan = { kind: 'hint', input: source, strategy: 'broadcast' };
  const filter: JoinPlan = { kind: 'join', type: 'semi', left: plan, right, conditions, isRuntimeFilter: true };
  return estimate(filter).rows <= MOST_KEPT * estimate(plan).rows ? filter : undefined;
}

/** The keys again, in terms of the columns that the join makes equal to theirs. */
function equivalents(join: JoinPlan, keys: Key[]): Key[] {
  const pairs = joinKeys(join).flatMap(({ left, right, condition }) =>
    isCall(condition, '=')
      ? [
          [left, right],
          [right, left],
        ]
      : [],
  );
  return keys.flatMap(({ own, other }) =>
    pairs.flatMap(([a, b]) =>
      a.kind === 'column' && own.kind === 'column' && a.id === own.id ? { own: b, other } : [],
    ),
  );
}
