/** Orders inner joins by cost: again and again, the two parts whose join is smallest are joined. */
import type { Binder } from '../functions/table.ts';
import { distinctBy, isCall, isVolatile } from '../plan/expressions.ts';
import type { Column, Expression, JoinPlan, Plan } from '../plan/plan.ts';
import { columnsIn, freeIn, idsOf, mapInputs, mapSubqueries, outputOf } from '../plan/plans.ts';
import { estimate } from './estimates.ts';

const isMovable = (plan: Plan): plan is JoinPlan =>
  plan.kind === 'join' && plan.type === 'inner' && !plan.lateral && !plan.conditions.some(isVolatile);

/** Without `byCost`, the written order stays, except that a join with a condition goes before one with none. */
export function orderJoins(plan: Plan, binder: Binder, byCost: boolean): Plan {
  const again = (part: Plan) => orderJoins(part, binder, byCost);
  if (!isMovable(plan) || freeIn(plan).length > 0) return mapSubqueries(mapInputs(plan, again), again);
  const parts: Plan[] = [];
  let conditions: Expression[] = [];
  const flatten = (part: Plan): void => {
    if (!isMovable(part)) return void parts.push(again(part));
    flatten(part.left);
    flatten(part.right);
    conditions.push(...part.conditions);
  };
  flatten(plan);

  // Columns that are all equal may be joined in any pairing.
  let classes: Column[][] = [];
  conditions = conditions.filter((condition) => {
    if (!isCall(condition, '=') || !condition.args.every((arg) => arg.kind === 'column')) return true;
    const ids = idsOf(condition.args);
    const met = classes.filter((members) => members.some(({ id }) => ids.has(id)));
    classes = [...classes.filter((members) => !met.includes(members)), [...met.flat(), ...condition.args]];
    return false;
  });

  /** For each part, the classes whose members in it are known to be equal already. */
  const compared = new Map<Plan, Set<Column[]>>();
  const joining = (left: Plan, right: Plan): JoinPlan => {
    const sides = [left, right].map((side) => idsOf(outputOf(side)));
    const equalities = classes.flatMap((members) => {
      const [lefts, rights] = [left, right].map((side, i) => {
        const own = distinctBy(
          members.filter(({ id }) => sides[i].has(id)),
          ({ id }) => id,
        );
        return compared.get(side)?.has(members) ? own.slice(0, 1) : own;
      });
      return lefts.flatMap((x) => rights.map((y) => binder.call('=', x, y)));
    });
    const ready = conditions.filter((condition) =>
      columnsIn(condition).every(({ id }) => sides[0].has(id) || sides[1].has(id)),
    );
    return { kind: 'join', type: 'inner', left, right, conditions: [...equalities, ...ready] };
  };

  while (parts.length > 1) {
    const candidates = parts.flatMap((left, i) =>
      byCost || i === 0 ? parts.slice(i + 1).map((right) => joining(left, right)) : [],
    );
    const connected = candidates.filter((join) => join.conditions.length > 0);
    const best = (connected.length > 0 ? connected : candidates).reduce((a, b) =>
      byCost && estimate(b).rows < estimate(a).rows ? b : a,
    );
    conditions = conditions.filter((condition) => !best.conditions.includes(condition));
    const sides = [best.left, best.right];
    const spans = (members: Column[]) => sides.every((side) => outputOf(side).some(({ id }) => idsOf(members).has(id)));
    compared.set(
      best,
      new Set(classes.filter((members) => spans(members) || sides.some((side) => compared.get(side)?.has(members)))),
    );
    parts.splice(parts.indexOf(best.right), 1);
    parts[parts.indexOf(best.left)] = best;
  }
  return parts[0];
}
