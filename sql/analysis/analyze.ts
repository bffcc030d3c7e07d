/** Turns a parsed query into a plan. */
import { located, SqlError } from '../errors.ts';
import { callOf, type KnownColumn, type Query, type Syntax } from '../parser/syntax.ts';
import { conjuncts, contains, keyOf, mapKeys } from '../plan/expressions.ts';
import type { Expression, Named, Plan } from '../plan/plan.ts';
import { filtered, withColumns } from '../plan/plans.ts';
import { BIGINT, DOUBLE, typeSql } from '../types/data-type.ts';
import { analyzeWith } from './common-tables.ts';
import { analyzeJoin } from './joins.ts';
import { analyzePivot, analyzeUnpivot } from './pivot.ts';
import { Resolver } from './resolver.ts';
import { type Context, type Host, namedOf, type Relation, visible } from './scope.ts';
import { analyzeSelect, isAll, ordinal } from './select.ts';
import { withSessionWindow } from './session-window.ts';
import { analyzeDistinct, analyzeSet } from './sets.ts';
import { aliased, analyzeTable, analyzeTableFunction, analyzeValues, generated, scanOf } from './tables.ts';
import { liftWindows } from './windows.ts';

type Of<Kind> = Extract<Query, { kind: Kind }>;

/** Deeper than any real query, so a view that reaches it is defined by itself. */
const MAX_DEPTH = 1200;

const JOIN_HINTS: Record<string, 'broadcast' | 'shuffle'> = {
  BROADCAST: 'broadcast',
  BROADCASTJOIN: 'broadcast',
  MAPJOIN: 'broadcast',
  MERGE: 'shuffle',
  MERGEJOIN: 'shuffle',
  SHUFFLE_MERGE: 'shuffle',
  SHUFFLE_HASH: 'shuffle',
};

export function analyzeQuery(query: Query, host: Host): Named {
  return namedOf(
    analyze(query, {
      host,
      analyze,
      commonTables: new Map(),
      hints: new Map(),
      outer: [],
      analysed: new Map(),
      depth: 0,
    }),
  );
}

function analyze(query: Query, outside: Context): Relation {
  const { host, analysed, depth } = outside;
  if (depth > MAX_DEPTH)
    throw new SqlError(
      'QUERY_TOO_DEEP',
      `The query has more than ${MAX_DEPTH} levels. Write part of it to files, and read those.`,
    );
  const cached = query.kind === 'table' ? undefined : host.cached(query);
  const relation = cached ? scanOf(cached) : located(query.place, () => visit(query, { ...outside, depth: depth + 1 }));
  analysed.set(query, [...(analysed.get(query) ?? []), { entries: relation.entries, depth }]);
  return relation;
}

function visit(query: Query, context: Context): Relation {
  const input = ({ from }: { from: Query }) => analyze(from, context);
  switch (query.kind) {
    case 'one-row':
      return { plan: { kind: 'values', columns: [], rows: [[]] }, entries: [] };
    case 'table':
      return analyzeTable(query.name, context);
    case 'values':
      return analyzeValues(query.rows, context);
    case 'table-function':
      return analyzeTableFunction(query.call, context);
    case 'external': {
      const found = context.host.external(query.node);
      return 'query' in found ? analyze(found.query, { ...context, host: found.host }) : scanOf(found);
    }
    case 'select': {
      const select = withSessionWindow(query);
      return analyzeSelect(select, input(select), context);
    }
    case 'sealed': {
      const { plan, entries } = input(query);
      return { plan, entries };
    }
    case 'reshape':
      return reshape(query, input(query), context);
    case 'join':
      return analyzeJoin(query, context);
    case 'set':
      return analyzeSet(withLegacyPrecedence(query, context), context);
    case 'distinct':
      return analyzeDistinct(input(query), query.on);
    case 'pivot':
      return analyzePivot(query, input(query), context);
    case 'unpivot':
      return analyzeUnpivot(query, input(query), context);
    case 'alias':
      return aliased(input(query), query.name === undefined ? undefined : [query.name], context, query.columns);
    case 'lateral-view': {
      const from = input(query);
      const { plan, entries } = generated(query.call, from, context, query.columns, query.outer);
      return { plan, entries: [...from.entries, ...entries.map((entry) => ({ ...entry, qualifier: [query.name] }))] };
    }
    case 'filter':
      return filter(input(query), query.condition, context);
    case 'sample': {
      const { fraction, seed } = query;
      if (!(fraction >= 0 && fraction <= 1))
        throw new SqlError('INVALID_FRACTION_OF_SAMPLE', `A sample is 0 to 1 of the rows, not ${fraction}.`);
      const random = callOf(
        'rand',
        ...(seed === undefined ? [] : [{ kind: 'literal', type: BIGINT, value: BigInt(seed) } as const]),
      );
      return filter(input(query), callOf('<', random, { kind: 'literal', type: DOUBLE, value: fraction }), context);
    }
    case 'sort':
      return sort(query, input(query), context);
    case 'limit': {
      const from = input(query);
      const [count, offset = 0] = [query.count, query.offset].map((syntax) => syntax && rowCount(syntax, context));
      return { ...from, plan: { kind: 'limit', input: from.plan, count, offset }, afterGrouping: undefined };
    }
    case 'repartition': {
      const from = input(query);
      const { plan, columns } = withColumns(
        from.plan,
        query.by.map((key) => above(from, key, context)),
      );
      return {
        ...from,
        plan: { kind: 'repartition', input: plan, by: columns, partitions: query.partitions, shuffle: query.shuffle },
      };
    }
    case 'hint':
      return hint(query, context);
    case 'with':
      return analyzeWith(query, context);
  }
}

/** With the setting, INTERSECT binds no tighter than UNION, and all are taken from left to right. */
function withLegacyPrecedence(query: Of<'set'>, { host }: Context): Of<'set'> {
  const { right } = query;
  return right.kind === 'set' && right.bare && host.binder.settings.get('spark.sql.legacy.setopsPrecedence.enabled')
    ? { ...right, left: { ...query, right: right.left } }
    : query;
}

/** Resolves what stands above a relation, and may reach into it for columns and aggregates. */
function above(from: Relation, syntax: Syntax, context: Context): Expression {
  const layers = () => [from.entries, ...(from.beneath ?? [])];
  return from.afterGrouping?.(syntax) ?? new Resolver(context, { ...from, layers }).resolve(syntax);
}

function reshape(query: Of<'reshape'>, from: Relation, context: Context): Relation {
  const resolver = new Resolver(context, from);
  const known = visible(from.entries).map(
    ({ name, value }, index): KnownColumn => ({
      name,
      type: value.type,
      syntax: { kind: 'position', index },
      is: (other) => keyOf(resolver.resolve(other)) === keyOf(value),
    }),
  );
  return analyzeSelect(
    { kind: 'select', from: query.from, items: query.items(known), rowByRow: query.rowByRow },
    from,
    context,
  );
}

function filter(from: Relation, syntax: Syntax, context: Context): Relation {
  const resolver = new Resolver(context, {
    ...from,
    layers: () => [from.entries, ...(from.beneath ?? [])],
  });
  const condition = from.afterGrouping?.(syntax) ?? resolver.plain(syntax, 'WHERE');
  return { ...from, plan: filtered(from.plan, conjuncts(resolver.asCondition(condition, syntax))) };
}

function sort(query: Of<'sort'>, from: Relation, context: Context): Relation {
  const entries = visible(from.entries);
  const resolver = new Resolver(context, from);
  const counts = query.ordinals && resolver.binder.settings.get('spark.sql.orderByOrdinal');
  const [first] = query.orderBy;
  const keys =
    query.ordinals && query.orderBy.length === 1 && isAll(first.by, [...entries, ...(from.beneath ?? []).flat()])
      ? entries.map(({ value }) => ({ ...first, by: value }))
      : resolver.sortKeys(query.orderBy, (by) => {
          const position = counts ? ordinal(by, entries.length, 'ORDER') : undefined;
          return position === undefined ? above(from, by, context) : entries[position].value;
        });
  const lifted = liftWindows(
    from.plan,
    keys.map(({ by }) => by),
  );
  if (lifted.values.some((value) => contains(value, ({ kind }) => kind === 'aggregate' || kind === 'generator')))
    throw new SqlError(
      'UNSUPPORTED_EXPR_FOR_OPERATOR',
      'This ORDER BY cannot hold an aggregate function or a generator.',
    );
  const { plan, columns } = withColumns(lifted.plan, lifted.values);
  const next = columns.values();
  return {
    ...from,
    plan: {
      kind: 'sort',
      input: plan,
      keys: mapKeys(keys, () => next.next().value as Expression),
      global: query.global,
    },
  };
}

function rowCount(syntax: Syntax, context: Context): number {
  const value = new Resolver(context, { entries: [] }).resolve(syntax);
  const count =
    value.type.kind === 'int'
      ? located(syntax.place, () => context.host.binder.constant(value, 'A number of rows'))
      : null;
  if (typeof count === 'number' && count >= 0) return count;
  throw new SqlError(
    'INVALID_LIMIT_LIKE_EXPRESSION',
    `A number of rows must be an INT of 0 or more, but is the ${typeSql(value.type)} ${value.text}.`,
    syntax.place,
  );
}

/** A hint that is not known is ignored, as in Spark. */
function hint({ from, args, ...query }: Of<'hint'>, context: Context): Relation {
  const name = query.name.toUpperCase();
  if (Object.hasOwn(JOIN_HINTS, name)) {
    const strategy = JOIN_HINTS[name];
    const tables = args.map((arg) => (arg.kind === 'name' ? arg.parts.at(-1) : arg.kind === 'literal' && arg.value));
    const relation = analyze(from, {
      ...context,
      hints: new Map([...context.hints, ...tables.map((table) => [String(table).toLowerCase(), strategy] as const)]),
    });
    return args.length > 0
      ? relation
      : { ...relation, plan: { kind: 'hint', input: relation.plan, strategy } satisfies Plan };
  }
  if (!/^(COALESCE|REPARTITION(_BY_RANGE)?|REBALANCE)$/.test(name)) return analyze(from, context);
  const partitions = args[0]?.kind === 'literal' ? Math.max(1, rowCount(args[0], context)) : undefined;
  return analyze(
    { kind: 'repartition', from, partitions, by: args.slice(partitions ? 1 : 0), shuffle: name !== 'COALESCE' },
    context,
  );
}
