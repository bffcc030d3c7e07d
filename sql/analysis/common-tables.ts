/** WITH. A common table is analysed at each use, and so has new columns each time. */
import { SqlError, unsupported } from '../errors.ts';
import type { CommonTable, Query } from '../parser/syntax.ts';
import { newColumn } from '../plan/expressions.ts';
import type { Plan } from '../plan/plan.ts';
import { computed, freeIn, idsOf, ONE_ROW, somePlan, withColumns } from '../plan/plans.ts';
import { type Context, entriesFor, type Relation, visible } from './scope.ts';

type Use = (context: Context) => Relation;

const having = (context: Context, name: string, use: Use): Context => ({
  ...context,
  commonTables: new Map(context.commonTables).set(name.toLowerCase(), use),
});

export function analyzeWith({ tables, recursive, body }: Extract<Query, { kind: 'with' }>, context: Context): Relation {
  let inner = context;
  const unused = new Set<Use>();
  for (const table of tables) {
    const before = inner;
    const use: Use = ({ hints, depth }) => {
      unused.delete(use);
      const here = { ...before, hints, depth };
      return recursive ? maybeRecursive(table, here) : context.analyze(table.query, here);
    };
    unused.add(use);
    inner = having(inner, table.name, use);
  }
  const relation = context.analyze(body, inner);
  // A mistake in a table that nothing uses is still a mistake.
  for (const use of unused) use(context);
  return relation;
}

const misplaced = (message: string) => new SqlError('INVALID_RECURSIVE_REFERENCE', message);

/**
 * A step that is allowed treats each row of the level before it alone. So the step is planned as a subquery of that one
 * row, and each task can take its own share of the anchor's rows to the end.
 */
function maybeRecursive({ name, query, levels: most }: CommonTable, context: Context): Relation {
  const { binder } = context.host;
  const outsideStep = having(context, name, () => {
    throw misplaced(`\`${name}\` may name itself only after the UNION ALL at its top.`);
  });
  if (query.kind !== 'alias' || query.from.kind !== 'set' || query.from.operator !== 'UNION')
    return context.analyze(query, outsideStep);
  const anchor = context.analyze({ ...query, from: query.from.left }, outsideStep);
  const names = anchor.entries.map((entry) => entry.name);
  const columns = anchor.entries.map((entry) => newColumn(entry.name, entry.value.type));
  let uses = 0;
  const step = context.analyze(
    query.from.right,
    having(context, name, ({ outer }) => {
      if (++uses > 1 || outer.length > context.outer.length)
        throw misplaced(`\`${name}\` may name itself once, and not in a subquery.`);
      const row = withColumns(ONE_ROW, columns);
      return { plan: row.plan, entries: entriesFor(names, row.columns) };
    }),
  );
  if (uses === 0) return context.analyze(query, context);
  if (!query.from.all) throw new SqlError('UNION_NOT_SUPPORTED_IN_RECURSIVE_CTE', 'A recursive table needs UNION ALL.');

  const recurs = (part: Plan) => freeIn(part).some(({ id }) => idsOf(columns).has(id));
  const needsAllRows = (part: Plan) =>
    part.kind === 'join'
      ? (part.type !== 'inner' && part.type !== 'right' && recurs(part.right)) ||
        ((part.type === 'right' || part.type === 'full') && recurs(part.left))
      : recurs(part) &&
        (['aggregate', 'window', 'limit'].includes(part.kind) ||
          (part.kind === 'union' && !part.inputs.every(({ plan }) => recurs(plan))));
  if (somePlan(step.plan, needsAllRows))
    throw unsupported(
      `an aggregation, a window, a limit, a union or the optional side of a join over \`${name}\` inside itself`,
    );
  const given = visible(step.entries);
  if (given.length !== columns.length)
    throw new SqlError(
      'NUM_COLUMNS_MISMATCH',
      `UNION needs equal numbers of columns, but has ${columns.length} and ${given.length}.`,
    );
  const next = withColumns(
    step.plan,
    given.map(({ value }, i) => binder.cast(value, columns[i].type)),
  );
  const left = computed(
    anchor.plan,
    columns.map((column, i) => ({ column, value: anchor.entries[i].value })),
  );
  const levels = most ?? binder.settings.get('spark.sql.cteRecursionLevelLimit');
  return {
    plan: { kind: 'recursion', left, right: next.plan, columns, next: next.columns, levels },
    entries: entriesFor(names, columns),
  };
}
