import { SqlError } from '../errors.ts';
import { generator } from '../functions/collections/generators.ts';
import { fieldsOf, struct } from '../functions/collections/structs.ts';
import { checkOrderable } from '../functions/operators/predicates.ts';
import type { PivotQuery, UnpivotQuery } from '../parser/syntax.ts';
import { contains, isGroupAggregate, literal, text } from '../plan/expressions.ts';
import type { Expression } from '../plan/plan.ts';
import { columnsIn, filtered, idsOf, replace, withColumns } from '../plan/plans.ts';
import { valueText } from '../runtime/text-of-value.ts';
import { Grouping } from './grouping.ts';
import { Resolver } from './resolver.ts';
import { type Context, type Entry, entriesFor, type Relation, visible } from './scope.ts';
import { generate } from './select.ts';

const unmentioned = ({ entries }: Relation, values: Expression[]) => {
  const used = idsOf(values.flatMap(columnsIn));
  return visible(entries).filter(({ value }) => !used.has(value.id));
};

/** An aggregate for each value, filtered to the rows that have that value. */
export function analyzePivot(query: PivotQuery, from: Relation, context: Context): Relation {
  const { binder } = context.host;
  const resolver = new Resolver(context, from);
  const on = resolver.plain(query.on, 'PIVOT');
  checkOrderable(on, 'PIVOT');
  const aggregates = query.aggregates.flatMap((syntax) => resolver.items(syntax));
  const plain = aggregates.find(({ value }) => !contains(value, isGroupAggregate));
  if (plain) throw new SqlError('AGGREGATE_EXPRESSION_REQUIRED_FOR_PIVOT', `${plain.name} is no aggregate.`);
  const keys =
    query.groupBy?.flatMap((syntax) => resolver.items(syntax)) ??
    unmentioned(from, [on, ...aggregates.map(({ value }) => value)]);

  const values =
    query.values?.map((syntax) => {
      const given = resolver.resolve(syntax);
      const name = syntax.kind === 'alias' ? syntax.names[0] : undefined;
      const value = binder.constant(binder.cast(given, on.type), 'A value of PIVOT');
      return { value, name: name ?? valueText(binder.constant(given, 'A value of PIVOT'), given.type, binder.zone) };
    }) ?? valuesInData(query, from, on, context);

  const cells = values.flatMap(({ name, value }) =>
    aggregates.map((aggregate): Entry<Expression> => {
      const matches = binder.call('<=>', on, literal(value, on.type));
      const restricted = replace(aggregate.value, (part) =>
        part.kind === 'aggregate'
          ? { ...part, filter: part.filter ? binder.call('and', part.filter, matches) : matches }
          : undefined,
      );
      const present = replace(
        resolver.resolve({ kind: 'call', name: 'count', args: [{ kind: 'star', qualifier: [] }] }),
        (part) => (part.kind === 'aggregate' ? { ...part, filter: matches } : undefined),
      );
      // As in Spark, a cell with no rows is NULL, even for a count, unless its type is one that Spark pivots the slow way.
      const isFast = aggregates.every((each) => /int|double|float|boolean|decimal/.test(each.value.type.kind));
      const cell = isFast
        ? binder.call('case', binder.call('>', present, literal(0, { kind: 'int' })), restricted)
        : restricted;
      return { name: aggregates.length > 1 ? `${name}_${aggregate.name}` : name, value: cell };
    }),
  );
  const grouping = new Grouping(
    from.plan,
    keys.map(({ value }) => value),
    undefined,
    binder,
  );
  const outputs = [...keys, ...cells];
  const lowered = outputs.map(({ value }) => grouping.lower(value));
  const { plan, columns } = withColumns(grouping.plan, lowered);
  return {
    plan,
    entries: entriesFor(
      outputs.map(({ name }) => name),
      columns,
    ),
  };
}

function valuesInData(query: PivotQuery, from: Relation, on: Expression, { host }: Context) {
  const most = host.binder.settings.get('spark.sql.pivotMaxValues');
  const { plan, columns } = withColumns(from.plan, [on]);
  const keys = [{ by: columns[0], descending: false, nullsFirst: true }];
  const rows = host.rows(query, {
    plan: {
      kind: 'limit',
      count: most + 1,
      offset: 0,
      input: {
        kind: 'sort',
        keys,
        global: true,
        input: { kind: 'aggregate', input: plan, keys: columns, results: [] },
      },
    },
    columns: [{ name: 'value', column: columns[0] }],
  });
  if (rows.length > most)
    throw new SqlError(
      'PIVOT_TOO_MANY_VALUES',
      `${on.text} has more than ${most} values. List them, or raise spark.sql.pivotMaxValues.`,
    );
  return rows.map(([value]) => ({ value, name: valueText(value, on.type, host.binder.zone) }));
}

export function analyzeUnpivot(query: UnpivotQuery, from: Relation, context: Context): Relation {
  const { binder } = context.host;
  const resolver = new Resolver(context, from);
  const { nameColumn, valueColumns } = query;
  const keep = query.keep?.flatMap((syntax) => resolver.items(syntax));
  const groups =
    query.groups.length > 0
      ? query.groups.map(({ columns, label }) => ({
          label,
          items: columns.flatMap((syntax) => resolver.items(syntax)),
        }))
      : unmentioned(
          from,
          (keep ?? []).map(({ value }) => value),
        ).map((entry) => ({ label: undefined, items: [entry] }));
  if (groups.length === 0 || groups.some(({ items }) => items.length !== valueColumns.length))
    throw new SqlError(
      'UNPIVOT_VALUE_SIZE_MISMATCH',
      `Each entry of UNPIVOT must have ${valueColumns.length} columns.`,
    );
  const kept =
    keep ??
    unmentioned(
      from,
      groups.flatMap(({ items }) => items.map(({ value }) => value)),
    );

  const rows = groups.map(({ label, items }) =>
    struct(
      [nameColumn, ...valueColumns],
      [text(label ?? items.map(({ name }) => name).join('_')), ...items.map(({ value }) => value)],
    ),
  );
  for (const [i] of fieldsOf(rows[0]).entries()) {
    const kinds = new Set(rows.map((row) => fieldsOf(row)[i].type.kind === 'string'));
    if (kinds.size > 1)
      throw new SqlError(
        'UNPIVOT_VALUE_DATA_TYPE_MISMATCH',
        'UNPIVOT cannot put strings and other values in one column.',
      );
  }
  const generated = generate(from.plan, generator(binder.call('array', ...rows)), []);
  const present = binder.call(
    'isnotnull',
    binder.call(
      'coalesce',
      ...generated.entries.slice(1).map(({ value }) => binder.call('case', binder.call('isnotnull', value), text(''))),
    ),
  );
  const { plan, columns } = withColumns(
    filtered(generated.plan, query.keepNulls ? [] : [present]),
    kept.map(({ value }) => value),
  );
  return {
    plan,
    entries: [
      ...entriesFor(
        kept.map(({ name }) => name),
        columns,
      ),
      ...generated.entries,
    ],
  };
}
