/** A select list, with its GROUP BY and HAVING. */
import { located, SqlError } from '../errors.ts';
import { fieldAt, fieldsOf } from '../functions/collections/structs.ts';
import { type GroupingSyntax, nameOf, type SelectQuery, type Syntax } from '../parser/syntax.ts';
import { contains, isCall, isGroupAggregate, isVolatile, isWindowed, newColumn } from '../plan/expressions.ts';
import type { Expression, Generator, Plan } from '../plan/plan.ts';
import { filtered, idsOf, outputOf, withColumns } from '../plan/plans.ts';
import { BOOLEAN } from '../types/data-type.ts';
import { needsGroupingSets } from './calls.ts';
import { Grouping, isOwnAggregate } from './grouping.ts';
import { Resolver } from './resolver.ts';
import { type Context, type Entry, findEntry, type Relation } from './scope.ts';
import { liftWindows } from './windows.ts';

interface Item extends Entry<Expression> {
  syntax: Syntax;
}

/** The position that a whole number in GROUP BY or ORDER BY stands for. */
export function ordinal(syntax: Syntax, count: number, clause: 'GROUP' | 'ORDER'): number | undefined {
  if (syntax.kind !== 'literal' || syntax.type.kind !== 'int' || syntax.value === null) return undefined;
  const position = syntax.value as number;
  if (position >= 1 && position <= count) return position - 1;
  throw new SqlError(
    `${clause}_BY_POS_OUT_OF_RANGE`,
    `${clause} BY ${position} is not among the ${count} columns.`,
    syntax.place,
  );
}

/** Whether the syntax is the word ALL, and no column has that name. */
export const isAll = (syntax: Syntax, entries: Entry<Expression>[]): boolean =>
  syntax.kind === 'name' && syntax.parts.join('.').toUpperCase() === 'ALL' && !findEntry(entries, syntax.parts);

/** `window(…)` among the keys makes a column named `window`, and for sliding windows a row for each. */
function withTimeWindow(query: SelectQuery, from: Relation, context: Context): [SelectQuery, Relation] {
  const call = query.groupBy?.factors.flat(2).find((key) => key.kind === 'call' && key.name.toLowerCase() === 'window');
  if (!call || !query.groupBy) return [query, from];
  const value = new Resolver(context, from).resolve(call);
  const generated = value.kind === 'generator' ? generate(from.plan, value, []) : undefined;
  const { plan, columns } = withColumns(generated?.plan ?? from.plan, [generated?.entries[0].value ?? value]);
  const withoutPlaces = (syntax: Syntax) =>
    JSON.stringify(syntax, (key, each) =>
      key === 'place' ? undefined : typeof each === 'bigint' ? String(each) : each,
    );
  const named = (syntax: Syntax): Syntax => {
    if (syntax.kind === 'alias') return { ...syntax, value: named(syntax.value) };
    return syntax.kind === 'call' && withoutPlaces(syntax) === withoutPlaces(call) ? nameOf('window') : syntax;
  };
  const groupBy = { ...query.groupBy, factors: query.groupBy.factors.map((sets) => sets.map((set) => set.map(named))) };
  return [
    { ...query, groupBy, items: query.items.map(named) },
    {
      plan: filtered(plan, [context.host.binder.call('isnotnull', columns[0])]),
      entries: [...from.entries, { name: 'window', value: columns[0] }],
    },
  ];
}

export function analyzeSelect(given: SelectQuery, input: Relation, context: Context): Relation {
  const [query, from] = withTimeWindow(given, input, context);
  const { binder } = context.host;
  const { windows } = query;
  let { plan } = from;

  const aliases: Item[] = [];
  const resolver = new Resolver(context, { ...from, windows, layers: () => [from.entries, aliases] });
  const items = query.items.flatMap((syntax) =>
    resolver.items(syntax).map((entry): Item => {
      const item = { ...entry, syntax };
      if (syntax.kind !== 'alias' || item.value.kind === 'generator') return item;
      if (syntax.names.length > 1)
        throw new SqlError('MULTI_ALIAS_WITHOUT_GENERATOR', 'Only a generator takes several names.', syntax.place);
      // Later items that name it must see the same random value.
      if (!query.groupBy && isVolatile(item.value) && !contains(item.value, ({ kind }) => kind === 'aggregate')) {
        const added = withColumns(plan, [item.value]);
        [plan, item.value] = [added.plan, added.columns[0]];
      }
      aliases.push(item);
      return item;
    }),
  );

  const local = idsOf(outputOf(plan));
  const aggregates = (value: Expression) =>
    contains(value, (part) => isGroupAggregate(part) && isOwnAggregate(part, local));
  let values = items.map(({ value }) => value);
  if (query.rowByRow && values.some(aggregates))
    throw new SqlError(
      'PIPE_OPERATOR_CONTAINS_AGGREGATE_FUNCTION',
      'An aggregate function cannot stand here. Use AGGREGATE.',
    );
  let grouping: Grouping | undefined;
  /** For HAVING and QUALIFY, which may name the items. The input's columns come first, if they have a value there. */
  const afterSelect = () => {
    const keyed = from.entries.filter(({ value }) => grouping?.isKey(value) ?? true);
    const layers = (inside: boolean) => (inside ? [from.entries, items] : [keyed, items, from.entries]);
    return new Resolver(context, { ...from, windows, layers });
  };
  if (query.groupBy || query.having || values.some(aggregates)) {
    const { keys, sets } = resolveGrouping(query, items, new Resolver(context, resolver.scope), aggregates);
    const made = (grouping = new Grouping(plan, keys, sets, binder));
    values = items.map(({ value, syntax }) => located(syntax.place, () => made.lower(value)));
    plan = made.plan;
    if (query.having) {
      const { having } = query;
      const condition = afterSelect().resolve(having);
      const lifted = liftWindows(plan, [...values, located(having.place, () => made.lower(condition))]);
      // Windows see only the groups that pass, unless the condition names a window's result.
      const named = contains(condition, isWindowed);
      if (named && !values.some((value) => contains(value, isWindowed)))
        throw new SqlError('UNSUPPORTED_EXPR_FOR_OPERATOR', 'HAVING cannot hold a window function.', having.place);
      plan = filtered(named ? lifted.plan : plan, [binder.cast(lifted.values[values.length], BOOLEAN)]);
      if (named) values = lifted.values.slice(0, -1);
    }
  } else if (
    values.some((value) => contains(value, (part) => isCall(part, 'grouping') || isCall(part, 'grouping_id')))
  ) {
    throw needsGroupingSets();
  }

  if (query.qualify) {
    const later = afterSelect();
    const condition = later.asCondition(later.resolve(query.qualify), query.qualify);
    ({ plan, values } = located(query.qualify.place, () =>
      qualified(plan, values, grouping?.lower(condition) ?? condition),
    ));
  }
  ({ plan, values } = liftWindows(plan, values));
  const outputs = items.flatMap((item, i): Entry<Expression>[] => {
    const value = values[i];
    if (value.kind !== 'generator') return [{ name: item.name, qualifier: item.qualifier, value }];
    const generated = located(item.syntax.place, () =>
      generate(plan, value, item.syntax.kind === 'alias' ? item.syntax.names : []),
    );
    plan = generated.plan;
    return generated.entries;
  });
  const projected = withColumns(
    plan,
    outputs.map(({ value, name }) => ({ ...value, text: name })),
  );
  const entries = outputs.map((output, i) => ({ ...output, value: projected.columns[i] }));
  if (!grouping) return { plan: projected.plan, entries, beneath: [from.entries, ...(from.beneath ?? [])] };

  const layers = (inside: boolean) => (inside ? [from.entries, items] : [entries, from.entries]);
  const later = new Resolver(context, { entries, windows, layers });
  const afterGrouping = (syntax: Syntax) => located(syntax.place, () => grouping.lower(later.resolve(syntax)));
  return { plan: projected.plan, entries, afterGrouping };
}

function qualified(input: Plan, items: Expression[], condition: Expression): { plan: Plan; values: Expression[] } {
  if (contains(condition, isGroupAggregate))
    throw new SqlError('QUALIFY_AGGREGATE_FUNCTION_NOT_ALLOWED', 'QUALIFY cannot aggregate. Use HAVING.');
  if (![...items, condition].some((value) => contains(value, isWindowed)))
    throw new SqlError('QUALIFY_REQUIRES_WINDOW_FUNCTION', 'QUALIFY needs a window function. Use WHERE.');
  const { plan, values } = liftWindows(input, [...items, condition]);
  return { plan: filtered(plan, values.slice(-1)), values: values.slice(0, -1) };
}

function resolveGrouping(
  query: SelectQuery,
  items: Item[],
  resolver: Resolver,
  aggregates: (value: Expression) => boolean,
) {
  const { factors, hasSets, keys: listed = [] }: GroupingSyntax = query.groupBy ?? { factors: [], hasSets: false };
  const { settings } = resolver.binder;
  const all = factors.flat(2);
  if (!hasSets && all.length === 1 && query.ordinals && isAll(all[0], resolver.scope.entries))
    return {
      keys: items.map(({ value }) => value).filter((value) => !aggregates(value) && !contains(value, isWindowed)),
    };

  const { entries } = resolver.scope;
  const aliases = query.ordinals && settings.get('spark.sql.groupByAliases') ? items.map((item) => [item]) : [];
  const byName = new Resolver(resolver.context, { ...resolver.scope, layers: () => [entries, ...aliases] });
  const resolved = new Map<Syntax, Expression>();
  for (const syntax of [...listed, ...all]) {
    const position =
      query.ordinals && settings.get('spark.sql.groupByOrdinal') ? ordinal(syntax, items.length, 'GROUP') : undefined;
    if (position !== undefined && query.items.some(({ kind }) => kind === 'star'))
      throw new SqlError(
        'STAR_GROUP_BY_POS',
        'GROUP BY cannot use positions when the select list has a *.',
        syntax.place,
      );
    const key = resolved.get(syntax) ?? (position === undefined ? byName.resolve(syntax) : items[position].value);
    if (
      contains(
        key,
        (part) =>
          part.kind === 'aggregate' ||
          part.kind === 'generator' ||
          isCall(part, 'grouping') ||
          isCall(part, 'grouping_id'),
      )
    )
      throw new SqlError(
        'GROUP_BY_AGGREGATE',
        `GROUP BY cannot hold ${key.text}, which is worked out after the grouping.`,
        syntax.place,
      );
    resolved.set(syntax, key);
  }
  const product = factors.reduce<Syntax[][]>(
    (sets, factor) => sets.flatMap((set) => factor.map((more) => [...set, ...more])),
    [[]],
  );
  const sets = product.map((set) => set.map((syntax) => resolved.get(syntax) as Expression));
  return { keys: [...resolved.values()], sets: hasSets ? sets : undefined };
}

/** The rows of a generator beside those of `input`. `names` may be empty. */
export function generate(
  input: Plan,
  { args: [array], outer, type }: Generator,
  names: string[],
): { plan: Plan; entries: Entry[] } {
  const column = newColumn('generated', type);
  const fields = fieldsOf(column);
  if (names.length > 0 && names.length !== fields.length)
    throw new SqlError(
      'UDTF_ALIAS_NUMBER_MISMATCH',
      `The generator makes ${fields.length} columns, but ${names.length} are named.`,
    );
  const named = fields.map(({ name }, i) => ({ ...fieldAt(column, i), text: names[i] ?? name }));
  const { plan, columns } = withColumns({ kind: 'generate', input, array, column, outer }, named);
  return { plan, entries: columns.map((value) => ({ name: value.text, value })) };
}
