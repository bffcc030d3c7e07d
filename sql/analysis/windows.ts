import { SqlError } from '../errors.ts';
import { checkOrderable } from '../functions/operators/predicates.ts';
import type { AggregateSignature } from '../functions/table.ts';
import type { BoundSyntax, WindowSyntax } from '../parser/syntax.ts';
import { keyOf, literal, mapChildren, newColumn } from '../plan/expressions.ts';
import type { Aggregate, Assignment, Bound, Column, Expression, Plan, Window } from '../plan/plan.ts';
import { idsOf, usesAny, withColumns } from '../plan/plans.ts';
import { magnitude } from '../runtime/numbers.ts';
import { isAnsiInterval } from '../types/coercion.ts';
import { BIGINT, INT, isDatetime, isIntegral, isNumeric, TIMESTAMP_NTZ, typeSql } from '../types/data-type.ts';
import type { Resolver } from './resolver.ts';

const badFrame = (message: string) => new SqlError('DATATYPE_MISMATCH.INVALID_WINDOW_FRAME', message);

/** How far from the current row, with a sign. */
const reach = (bound: Bound) =>
  bound.kind === 'current' ? 0 : (bound.kind === 'preceding' ? -1 : 1) * Number(bound.offset?.value ?? Infinity);

export function resolveWindow(
  given: WindowSyntax | string,
  name: string,
  kind: AggregateSignature['window'],
  resolver: Resolver,
): { over: Window; text: string } {
  const syntax = typeof given === 'string' ? resolver.scope.windows?.get(given.toLowerCase()) : given;
  if (!syntax) throw new SqlError('MISSING_WINDOW_SPECIFICATION', `The WINDOW clause does not define \`${given}\`.`);
  const over: Window = {
    partitionBy: syntax.partitionBy.map((key) => resolver.resolve(key)),
    orderBy: resolver.sortKeys(syntax.orderBy),
  };
  for (const key of over.partitionBy) checkOrderable(key, 'PARTITION BY');
  if (kind && over.orderBy.length === 0)
    throw new SqlError('WINDOW_FUNCTION_NOT_ORDERED', `\`${name}\` needs an ORDER BY in its window.`);

  if (syntax.frame) {
    const { unit } = syntax.frame;
    const [from, to] = [syntax.frame.from, syntax.frame.to].map((end) => resolveBound(end, unit, over, resolver));
    if (reach(from) > reach(to) || reach(from) === Infinity || reach(to) === -Infinity)
      throw badFrame('The frame must not start after its end.');
    const isUsual =
      reach(from) === -Infinity && to.kind === 'current' && unit === (name === 'cume_dist' ? 'RANGE' : 'ROWS');
    if (kind === 'ranking' && !isUsual) throw badFrame(`\`${name}\` takes no frame.`);
    if (unit === 'RANGE' && over.orderBy.length === 0 && (reach(from) !== -Infinity || reach(to) !== Infinity))
      throw badFrame('A RANGE frame needs an ORDER BY.');
    if (kind !== 'ranking') over.frame = { unit, from, to };
  }
  return { over, text: windowText(over, kind === 'ranking' && name !== 'cume_dist') };
}

/** It may also widen the window's sort key, so that the key with the offset added has a type to be in. */
function resolveBound(bound: BoundSyntax, unit: string, over: Window, resolver: Resolver): Bound {
  if (bound.kind === 'current' || !bound.offset) return { kind: bound.kind };
  const { binder } = resolver;
  let offset = resolver.resolve(bound.offset);
  if (unit === 'ROWS') {
    if (!isIntegral(offset.type)) throw badFrame('A ROWS frame counts in whole numbers.');
    offset = binder.cast(offset, INT);
  } else {
    if (over.orderBy.length !== 1) throw badFrame('A RANGE frame with an offset needs one ORDER BY key.');
    const [key] = over.orderBy;
    const { type } = key.by;
    if (isNumeric(type) && (isNumeric(offset.type) || offset.type.kind === 'string')) {
      offset = binder.cast(binder.cast(offset, type), isIntegral(type) ? BIGINT : type);
      key.by = binder.cast(key.by, offset.type);
    } else if (
      isDatetime(type) &&
      'to' in offset.type &&
      (type.kind !== 'date' || ['year', 'month', 'day'].includes(offset.type.to))
    ) {
      if (type.kind === 'date' || offset.type.kind === 'year-month') key.by = binder.cast(key.by, TIMESTAMP_NTZ);
    } else if (
      !(type.kind === 'date' && offset.type.kind === 'int') &&
      !(isAnsiInterval(type) && type.kind === offset.type.kind)
    ) {
      throw badFrame(`A RANGE over ${typeSql(type)} cannot have an offset of ${typeSql(offset.type)}.`);
    }
  }
  const value = binder.constant(offset, "A frame's offset") as number | bigint | null;
  if (value === null) throw badFrame("A frame's offset cannot be NULL.");
  const kind = value >= 0 === (bound.kind === 'preceding') ? 'preceding' : 'following';
  return { kind, offset: literal(typeof value === 'bigint' ? magnitude(value) : Math.abs(value), offset.type) };
}

export const sortKeyText = ({ by, descending, nullsFirst }: Window['orderBy'][number]): string =>
  `${by.text} ${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;

function windowText({ partitionBy, orderBy, frame }: Window, byRows: boolean): string {
  const end = (bound: Bound) =>
    bound.kind === 'current' ? 'CURRENT ROW' : `${bound.offset?.text ?? 'UNBOUNDED'} ${bound.kind.toUpperCase()}`;
  const usual =
    orderBy.length === 0
      ? 'ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING'
      : `${byRows ? 'ROWS' : 'RANGE'} BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW`;
  const parts = [
    partitionBy.length > 0 && `PARTITION BY ${partitionBy.map(({ text }) => text).join(', ')}`,
    orderBy.length > 0 && `ORDER BY ${orderBy.map(sortKeyText).join(', ')}`,
    frame ? `${frame.unit} BETWEEN ${end(frame.from)} AND ${end(frame.to)}` : usual,
  ];
  return `OVER (${parts.filter(Boolean).join(' ')})`;
}

/** Moves the window functions in `values` into operators above `input`, and gives the values in terms of those. */
export function liftWindows(input: Plan, values: Expression[]): { plan: Plan; values: Expression[] } {
  let plan = input;
  const lifted = new Map<string, Column>();
  const last = { key: '', partitionBy: [] as Column[], results: [] as Assignment<Aggregate>[] };
  const lift = (part: Expression): Expression => {
    const inner = mapChildren(part, lift);
    if (inner.kind !== 'aggregate' || !inner.over) return inner;
    const known = lifted.get(keyOf(inner));
    if (known) return known;
    const column = newColumn(inner.text, inner.type);
    const key = `(${inner.over.partitionBy.map(keyOf)})`;
    if (last.key !== key || usesAny(inner, idsOf(lifted.values()))) {
      const keyed = withColumns(plan, inner.over.partitionBy);
      Object.assign(last, { key, results: [], partitionBy: keyed.columns });
      plan = { kind: 'window', input: keyed.plan, results: last.results };
    }
    last.results.push({ column, value: { ...inner, over: { ...inner.over, partitionBy: last.partitionBy } } });
    lifted.set(keyOf(inner), column);
    return column;
  };
  const lowered = values.map(lift);
  return { plan, values: lowered };
}
