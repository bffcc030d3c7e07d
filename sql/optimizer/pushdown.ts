/** Moves conditions as near to the tables as they can go. */
import type { Binder } from '../functions/table.ts';
import { conjuncts, distinctBy, hasSubquery, isCall, isVolatile, keyOf } from '../plan/expressions.ts';
import type { Expression, JoinPlan, Plan, ScanPlan } from '../plan/plan.ts';
import {
  columnsIn,
  expressionsOf,
  filtered,
  idsOf,
  mapInputs,
  mapSubqueries,
  outputOf,
  replace,
  usesAny,
  usesOnly,
} from '../plan/plans.ts';
import type { Filter } from '../sources/source.ts';
import { comparisonIn } from './estimates.ts';

/** NULL in any argument gives NULL. */
const STRICT = new Set(['=', '<', '<=', '>', '>=', '+', '-', '*', '/', 'not', 'like', '$cast', '$mean', 'mean']);

const split = <T>(items: T[], test: (item: T) => boolean): [T[], T[]] => [
  items.filter(test),
  items.filter((item) => !test(item)),
];
const disjuncts = (condition: Expression): Expression[] =>
  isCall(condition, 'or') ? condition.args.flatMap(disjuncts) : [condition];

export function pushConditions(root: Plan, { call }: Binder): Plan {
  const joinedBy = (name: string) => (parts: Expression[]) => parts.reduce((a, b) => call(name, a, b));
  const [all, any] = [joinedBy('and'), joinedBy('or')];

  /** `(a AND b) OR (a AND c)` is `a` and `b OR c`. */
  function factored(condition: Expression): Expression[] {
    const branches = disjuncts(condition).map(conjuncts);
    const shared = branches[0].filter(
      (part) => !isVolatile(part) && branches.every((branch) => branch.some((other) => keyOf(other) === keyOf(part))),
    );
    if (branches.length === 1 || shared.length === 0) return [condition];
    const rest = branches.map((branch) =>
      branch.filter((part) => !shared.some((other) => keyOf(other) === keyOf(part))),
    );
    return rest.some(({ length }) => length === 0) ? shared : [...shared, any(rest.map(all))];
  }

  /** What a condition on both sides of a join says of one side alone. */
  function implied(condition: Expression, side: Set<number>): Expression[] {
    const branches = disjuncts(condition).map((branch) =>
      conjuncts(branch).filter((part) => usesOnly(part, side) && usesAny(part, side) && !hasSubquery(part)),
    );
    return branches.length > 1 && branches.every(({ length }) => length > 0) ? [any(branches.map(all))] : [];
  }

  function intoJoin(given: JoinPlan, above: Expression[]): Plan {
    const [leftIds, rightIds] = [given.left, given.right].map((side) => idsOf(outputOf(side)));
    const join = narrowed(given, (side) =>
      above.some((condition) => rejectsNulls(condition, side === 'left' ? leftIds : rightIds)),
    );
    const { type } = join;
    const down: Expression[][] = [[], []];
    /** Sends each condition to a side, if `open` lets it in there. Gives those that are left. */
    const distribute = (conditions: Expression[], open: boolean[]) =>
      conditions.filter((condition) => {
        if (isVolatile(condition)) return true;
        const side = [rightIds, leftIds].findIndex((other, i) => open[i] && !usesAny(condition, other));
        if (side >= 0) down[side].push(condition);
        else
          for (const [i, ids] of [leftIds, rightIds].entries()) if (open[i]) down[i].push(...implied(condition, ids));
        return side < 0;
      });
    const staying = distribute(above, [type !== 'right' && type !== 'full', type === 'inner' || type === 'right']);
    const own = distribute(join.conditions.flatMap(factored), [
      ['inner', 'right', 'semi'].includes(type),
      type !== 'right' && type !== 'full',
    ]);
    const [joining, rest] = split(staying, (condition) => type === 'inner' && !hasSubquery(condition));
    return filtered(
      { ...join, left: push(join.left, down[0]), right: push(join.right, down[1]), conditions: [...own, ...joining] },
      rest,
    );
  }

  function push(given: Plan, incoming: Expression[]): Plan {
    const plan = mapSubqueries(given, (inner) => push(inner, []));
    const conditions = distinctBy(incoming, keyOf);
    const through = (passes: (condition: Expression) => boolean) => {
      const [down, staying] = split(conditions, passes);
      return filtered(
        mapInputs(plan, (input) => push(input, down)),
        staying,
      );
    };
    if (expressionsOf(plan).some(isVolatile) && plan.kind !== 'filter') return through(() => false);
    switch (plan.kind) {
      case 'filter': {
        const own = plan.conditions.flatMap(factored);
        return own.some(isVolatile)
          ? filtered(push(plan.input, []), [...own, ...conditions])
          : push(plan.input, [...own, ...conditions]);
      }
      case 'join':
        return intoJoin(plan, conditions);
      case 'scan':
        return filtered(
          { ...plan, filters: conditions.flatMap((condition) => filterOf(condition, plan) ?? []) },
          conditions,
        );
      case 'compute':
        return through((condition) => !usesAny(condition, idsOf(plan.results.map(({ column }) => column))));
      case 'generate':
        return through((condition) => !usesAny(condition, idsOf([plan.column])));
      case 'aggregate':
        return through((condition) => plan.keys.length > 0 && usesOnly(condition, idsOf(plan.keys)));
      case 'window': {
        const keys = idsOf(plan.results[0].value.over?.partitionBy.flatMap(columnsIn) ?? []);
        return through((condition) => usesOnly(condition, keys));
      }
      case 'union': {
        const [staying, down] = split(conditions, hasSubquery);
        const inputs = plan.inputs.map(({ plan: input, columns }) => {
          const own = (part: Expression) =>
            part.kind === 'column' ? columns[plan.columns.findIndex(({ id }) => id === part.id)] : undefined;
          return {
            columns,
            plan: push(
              input,
              down.map((condition) => replace(condition, own)),
            ),
          };
        });
        return filtered({ ...plan, inputs }, staying);
      }
      default:
        return through(() => ['sort', 'hint', 'repartition'].includes(plan.kind));
    }
  }
  return push(root, []);
}

/** An outer join is an inner one where the rows that it adds would be filtered out. */
function narrowed(join: JoinPlan, isRequired: (side: 'left' | 'right') => boolean): JoinPlan {
  if (!['left', 'right', 'full'].includes(join.type)) return join;
  const keepsLeft = join.type !== 'right' && !isRequired('right');
  const keepsRight = join.type !== 'left' && !isRequired('left');
  return { ...join, type: keepsLeft ? (keepsRight ? 'full' : 'left') : keepsRight ? 'right' : 'inner' };
}

function rejectsNulls(condition: Expression, ids: Set<number>): boolean {
  const isNull = (value: Expression): boolean =>
    value.kind === 'column'
      ? ids.has(value.id)
      : value.kind === 'call' && STRICT.has(value.name) && value.args.some(isNull);
  return isNull(isCall(condition, 'isnotnull') || isCall(condition, 'in') ? condition.args[0] : condition);
}

/** The condition in the form that sources take, if it has one. */
function filterOf(condition: Expression, scan: ScanPlan): Filter | undefined {
  const nameOf = (value: Expression) =>
    scan.columns.find(({ column }) => value.kind === 'column' && column.id === value.id)?.field.name;
  const comparison = comparisonIn(condition);
  const compared = comparison && nameOf(comparison.column);
  if (comparison && compared !== undefined) return { op: comparison.op, field: compared, value: comparison.value };
  if (condition.kind !== 'call' || condition.args.length === 0) return undefined;
  const { name: op, args } = condition;
  if (op === 'and' || op === 'or' || op === 'not') {
    const [left, right] = args.map((arg) => filterOf(arg, scan));
    return op === 'not' ? left && { op, filter: left } : left && right && { op, left, right };
  }
  const field = nameOf(args[0]);
  if (field === undefined) return undefined;
  if (op === 'isnull' || op === 'isnotnull') return { op, field };
  const values = args.slice(1).map((arg) => (arg.kind === 'literal' ? arg.value : null));
  return op === 'in' && !values.includes(null) ? { op, field, values } : undefined;
}
