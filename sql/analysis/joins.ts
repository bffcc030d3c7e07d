import { SqlError, suggest } from '../errors.ts';
import type { JoinQuery } from '../parser/syntax.ts';
import { conjuncts } from '../plan/expressions.ts';
import type { JoinPlan } from '../plan/plan.ts';
import { freeIn, idsOf, outputOf, withColumns } from '../plan/plans.ts';
import { Resolver } from './resolver.ts';
import { type Context, type Entry, findEntry, type Relation, sameName, visible } from './scope.ts';

export function analyzeJoin(query: JoinQuery, context: Context): Relation {
  const { type, on } = query;
  const { call } = context.host.binder;
  const left = context.analyze(query.left, context);
  const right = context.analyze(
    query.right,
    query.lateral ? { ...context, outer: [left.entries, ...context.outer] } : context,
  );
  const ofLeft = query.lateral && idsOf(outputOf(left.plan));
  const lateral = ofLeft && freeIn(right.plan).some(({ id }) => ofLeft.has(id));
  const join: JoinPlan = { kind: 'join', type, left: left.plan, right: right.plan, conditions: [], lateral };
  const both = [...left.entries, ...right.entries];
  const onlyLeft = type === 'semi' || type === 'anti';
  if (on) {
    const resolver = new Resolver(context, { entries: both });
    join.conditions = conjuncts(resolver.asCondition(resolver.plain(on, 'ON'), on));
  }
  if (!query.using) return { plan: join, entries: onlyLeft ? left.entries : both };

  const shared = visible(left.entries).filter(({ name }) =>
    visible(right.entries).some((other) => sameName(name, other.name)),
  );
  const names = query.using === 'natural' ? [...new Set(shared.map(({ name }) => name))] : query.using;
  const pairs = names.map((name) => [keyNamed(name, left, 'left'), keyNamed(name, right, 'right')]);
  join.conditions = pairs.map(([a, b]) => call('=', a.value, b.value));
  const merged = pairs.map(([a, b]) =>
    type === 'full' ? call('coalesce', a.value, b.value) : type === 'right' ? b.value : a.value,
  );
  const { plan, columns } = withColumns(join, merged);
  const keys = pairs.map(
    ([a, b], i): Entry => (type === 'full' ? { name: a.name, value: columns[i] } : type === 'right' ? b : a),
  );
  const hidden = pairs.flat().filter((entry) => !onlyLeft && !keys.includes(entry));
  const rest = (onlyLeft ? left.entries : both).filter((entry) => !pairs.flat().includes(entry));
  return { plan, entries: [...hidden.map((entry) => ({ ...entry, hidden: true })), ...keys, ...rest] };
}

function keyNamed(name: string, { entries }: Relation, side: string): Entry {
  const found = findEntry(entries, [name]);
  if (found) return found.entry;
  const near = suggest(
    name,
    visible(entries).map((entry) => entry.name),
  );
  throw new SqlError(
    'UNRESOLVED_USING_COLUMN_FOR_JOIN',
    `The ${side} side of the join has no column \`${name}\`.${near}`,
  );
}
