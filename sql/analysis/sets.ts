/** DISTINCT and the set operators, as aggregations and joins. */
import { SqlError } from '../errors.ts';
import { ANY_VALUE } from '../functions/aggregates/basic.ts';
import { navigating } from '../functions/aggregates/windows.ts';
import { fieldAt, tuple } from '../functions/collections/structs.ts';
import type { Query } from '../parser/syntax.ts';
import { distinctBy, literal, newColumn } from '../plan/expressions.ts';
import type { Aggregate, Column, Expression, Plan } from '../plan/plan.ts';
import { withColumns } from '../plan/plans.ts';
import { namedLike, widerType } from '../types/coercion.ts';
import { BIGINT, containsType, typeSql, VOID } from '../types/data-type.ts';
import {
  type Context,
  type Entry,
  entriesFor,
  findEntry,
  type Relation,
  sameName,
  unresolved,
  visible,
} from './scope.ts';

function distinctRows(input: Plan, columns: Column[]): Plan {
  const map = columns.find(({ type }) => containsType(type, ({ kind }) => kind === 'map'));
  if (map)
    throw new SqlError(
      'UNSUPPORTED_FEATURE.SET_OPERATION_ON_MAP_TYPE',
      `Maps, such as \`${map.text}\`, cannot be compared.`,
    );
  return { kind: 'aggregate', input, keys: distinctBy(columns, ({ id }) => id), results: [] };
}

/** With `on`, one whole row is kept for each value of those columns. */
export function analyzeDistinct(from: Relation, on: string[] | undefined): Relation {
  const entries = visible(from.entries);
  const missing = on?.find((name) => !entries.some((entry) => sameName(entry.name, name)));
  if (missing !== undefined) throw unresolved([missing], entries);
  const others = entries.filter((entry) => on && !on.some((name) => sameName(entry.name, name)));
  const grouped = distinctRows(
    from.plan,
    entries.flatMap((entry) => (others.includes(entry) ? [] : entry.value)),
  );
  if (others.length === 0 || grouped.kind !== 'aggregate') return { plan: grouped, entries };

  const row = tuple(...others.map(({ value }) => value));
  const column = newColumn('first', row.type);
  grouped.results.push({
    column,
    value: { kind: 'aggregate', reducer: ANY_VALUE, args: [row], distinct: false, type: row.type, text: 'first(*)' },
  });
  const { plan, columns } = withColumns(
    grouped,
    others.map((_, i) => fieldAt(column, i)),
  );
  return {
    plan,
    entries: entries.map((entry) => ({ ...entry, value: columns[others.indexOf(entry)] ?? entry.value })),
  };
}

/** Numbers the copies of each row, so that the nth on one side can meet the nth on the other. */
function numbered({ plan, columns }: { plan: Plan; columns: Column[] }) {
  const column = newColumn('copy', BIGINT);
  const over = { partitionBy: columns, orderBy: [] };
  const value: Aggregate = {
    kind: 'aggregate',
    reducer: navigating('row_number'),
    args: [],
    distinct: false,
    over,
    type: BIGINT,
    text: 'row_number()',
  };
  return {
    plan: { kind: 'window', input: plan, results: [{ column, value }] } satisfies Plan,
    columns: [...columns, column],
  };
}

/** Both sides with the first's columns, and then any that only the second has. What a side lacks is NULL. */
function alignedByName(sides: Entry[][], allowsMissing: boolean): Entry<Expression>[][] {
  const names = sides.flat().filter(({ name }, i, all) => all.findIndex((other) => sameName(other.name, name)) === i);
  return sides.map((entries) =>
    names.map(({ name }) => {
      const found = findEntry(entries, [name])?.entry;
      if (!found && !allowsMissing) throw unresolved([name], entries);
      return found ?? { name, value: literal(null, VOID) };
    }),
  );
}

export function analyzeSet({ operator, all, ...query }: Extract<Query, { kind: 'set' }>, context: Context): Relation {
  const { binder } = context.host;
  const relations = [query.left, query.right].map((side) => context.analyze(side, context));
  const given = relations.map(({ entries }) => visible(entries));
  const [first, second] = query.byName ? alignedByName(given, query.byName === 'any') : given;
  if (first.length !== second.length)
    throw new SqlError(
      'NUM_COLUMNS_MISMATCH',
      `${operator} needs equal numbers of columns, but has ${first.length} and ${second.length}.`,
    );
  const types = first.map(({ value }, i) => {
    const other = second[i].value.type;
    const type = widerType(value.type, namedLike(other, value.type));
    if (type) return type;
    throw new SqlError(
      'INCOMPATIBLE_COLUMN_TYPE',
      `Column ${i + 1} of the ${operator} is ${typeSql(value.type)} on one side and ${typeSql(other)} on the other.`,
    );
  });
  const names = first.map(({ name }) => name);
  const sides = [first, second].map((entries, side) =>
    withColumns(
      relations[side].plan,
      entries.map(({ value }, i) => binder.cast(value, types[i])),
    ),
  );

  if (operator === 'UNION') {
    const columns = types.map((type, i) => newColumn(names[i], type));
    const plan: Plan = { kind: 'union', columns, inputs: sides };
    return { plan: all ? plan : distinctRows(plan, columns), entries: entriesFor(names, columns) };
  }
  const [left, right] = all ? sides.map(numbered) : sides;
  const conditions = left.columns.map((column, i) => binder.call('<=>', column, right.columns[i]));
  const plan: Plan = {
    kind: 'join',
    type: operator === 'EXCEPT' ? 'anti' : 'semi',
    left: left.plan,
    right: right.plan,
    conditions,
  };
  return { plan: all ? plan : distinctRows(plan, left.columns), entries: entriesFor(names, sides[0].columns) };
}
