/** Guesses at the rows that a plan gives. Once an exchange has run, its count takes the place of the guess. */
import { conjuncts, isCall } from '../plan/expressions.ts';
import type { Column, ExchangePlan, Expression, JoinPlan, Plan } from '../plan/plan.ts';
import { columnsIn, idsOf, outputOf, usesOnly } from '../plan/plans.ts';
import type { ColumnStatistics } from '../sources/source.ts';
import { type DataType, isNested } from '../types/data-type.ts';

/** Of the table that the column came from, before any filter. */
interface Origin extends ColumnStatistics {
  distinct: number;
  tableRows: number;
}

export interface Estimate {
  rows: number;
  origins: ReadonlyMap<number, Origin>;
}

/** Too many to broadcast unseen, and few enough not to ask for hundreds of partitions. */
const UNKNOWN_ROWS = 2e7;
const UNKNOWN_SHARE = 0.25;
const ELEMENTS = 4;

const estimates = new WeakMap<Plan, Estimate>();
const counted = new WeakMap<ExchangePlan, number>();

export function noteRows(exchange: ExchangePlan, rows: number): void {
  counted.set(exchange, rows);
  estimates.delete(exchange);
}

export function estimate(plan: Plan): Estimate {
  let known = estimates.get(plan);
  if (!known) estimates.set(plan, (known = guess(plan)));
  return known;
}

function widthOf(type: DataType): number {
  if (type.kind === 'string' || type.kind === 'binary') return 24;
  return isNested(type) ? 64 : ['int', 'date', 'float', 'boolean', 'smallint', 'tinyint'].includes(type.kind) ? 4 : 8;
}

/** The size of those of the plan's columns that are `needed`. */
export function bytesOf(plan: Plan, needed: ReadonlySet<number>): number {
  const { rows, origins } = estimate(plan);
  const widths = outputOf(plan).map(({ id, type }) => (needed.has(id) ? (origins.get(id)?.bytes ?? widthOf(type)) : 0));
  return (
    rows *
    Math.max(
      1,
      widths.reduce((a, b) => a + b, 0),
    )
  );
}

function guess(plan: Plan): Estimate {
  switch (plan.kind) {
    case 'values':
      return { rows: plan.rows.length, origins: new Map() };
    case 'scan': {
      const { rows = UNKNOWN_ROWS, columns = {} } = plan.source.statistics ?? {};
      const origin = (name: string): Origin => ({
        ...columns[name],
        distinct: Math.max(1, Math.min(rows, columns[name]?.distinct ?? rows)),
        tableRows: rows,
      });
      return { rows, origins: new Map(plan.columns.map(({ column, field }) => [column.id, origin(field.name)])) };
    }
    case 'union':
      return { rows: plan.inputs.reduce((rows, input) => rows + estimate(input.plan).rows, 0), origins: new Map() };
    case 'recursion':
      return { rows: estimate(plan.left).rows * plan.levels, origins: new Map() };
    case 'join':
      return joined(plan);
  }
  const { rows, origins } = estimate(plan.input);
  switch (plan.kind) {
    case 'filter':
      return { rows: rows * share(plan.conditions, origins), origins };
    case 'aggregate':
      return {
        rows: Math.min(
          Math.max(1, rows),
          plan.keys.reduce((groups, { id }) => groups * (origins.get(id)?.distinct ?? Math.sqrt(rows) + 1), 1),
        ),
        origins,
      };
    case 'generate':
      return { rows: rows * (isCall(plan.array, 'array') ? plan.array.args.length : ELEMENTS), origins };
    case 'limit':
      return { rows: Math.min(rows, plan.count ?? rows), origins };
    case 'exchange':
      return { rows: counted.get(plan) ?? rows, origins };
    default:
      return { rows, origins };
  }
}

/** The share of rows that meet all the conditions. Bounds on one column narrow one range. */
function share(conditions: Expression[], origins: Estimate['origins']): number {
  const ranges = new Map<Origin, { low: number; high: number }>();
  let result = 1;
  for (const condition of conditions) {
    const bound = comparisonIn(condition);
    const origin = bound && origins.get(bound.column.id);
    if (
      !bound ||
      bound.op === '=' ||
      origin?.min === undefined ||
      origin.max === undefined ||
      origin.min >= origin.max
    ) {
      result *= shareOfOne(condition, origins);
      continue;
    }
    const range = ranges.get(origin) ?? { low: 0, high: 1 };
    const { type } = bound.column;
    const at =
      (Number(bound.value) / (type.kind === 'decimal' ? 10 ** type.scale : 1) - origin.min) / (origin.max - origin.min);
    ranges.set(
      origin,
      bound.op[0] === '<' ? { ...range, high: Math.min(range.high, at) } : { ...range, low: Math.max(range.low, at) },
    );
  }
  for (const [origin, { low, high }] of ranges) result *= Math.max(high - low, 1 / origin.distinct);
  return result;
}

function shareOfOne(condition: Expression, origins: Estimate['origins']): number {
  if (condition.kind !== 'call') return 0.5;
  const [first, second] = condition.args;
  const of = (inner: Expression) => share(conjuncts(inner), origins);
  if (condition.name === 'not') return 1 - of(first);
  if (condition.name === 'or') return 1 - (1 - of(first)) * (1 - of(second));
  if (condition.name === 'isnotnull') return 1;
  if (condition.name === 'like') return 0.1;
  if (condition.name !== '=' && condition.name !== 'in') return UNKNOWN_SHARE;
  const origin = origins.get(columnsIn(condition)[0]?.id);
  const known = origin && (origin.distinct < origin.tableRows || origin.min !== undefined);
  return Math.min(1, (condition.args.length - 1) * (known ? 1 / origin.distinct : 0.05));
}

const MIRRORED: Record<string, '=' | '<' | '<=' | '>' | '>='> = {
  '=': '=',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};

/** A comparison of a column with a value, turned so that the column comes first. */
export function comparisonIn(condition: Expression) {
  if (condition.kind !== 'call' || !Object.hasOwn(MIRRORED, condition.name)) return undefined;
  const flipped = condition.args[0].kind === 'literal';
  const [column, other] = flipped ? condition.args.toReversed() : condition.args;
  if (column.kind !== 'column' || other.kind !== 'literal' || other.value === null) return undefined;
  const op = MIRRORED[flipped ? condition.name : MIRRORED[condition.name]];
  return { column: column as Column, op, value: other.value };
}

/** The conditions that equate something of the left with something of the right. */
export function joinKeys({
  left,
  right,
  conditions,
}: JoinPlan): { left: Expression; right: Expression; condition: Expression }[] {
  const sides = [left, right].map((side) => idsOf(outputOf(side)));
  const isOf = (value: Expression, side: number) => columnsIn(value).length > 0 && usesOnly(value, sides[side]);
  return conditions.flatMap((condition) => {
    if (!isCall(condition, '=') && !isCall(condition, '<=>')) return [];
    const [a, b] = isOf(condition.args[0], 0) ? condition.args : condition.args.toReversed();
    return isOf(a, 0) && isOf(b, 1) ? { left: a, right: b, condition } : [];
  });
}

/** The share of the wider range of values that the other covers too. */
function overlap(a: Origin, b: Origin): number {
  if (a.min === undefined || a.max === undefined || b.min === undefined || b.max === undefined) return 1;
  return (
    (Math.max(0, Math.min(a.max, b.max) - Math.max(a.min, b.min)) + 1) / (Math.max(a.max - a.min, b.max - b.min) + 1)
  );
}

/** Takes each key to be a foreign key, whose values are those of the side that has fewer. */
function joined(join: JoinPlan): Estimate {
  const [left, right] = [estimate(join.left), estimate(join.right)];
  const origins = new Map([...left.origins, ...right.origins]);
  const originOf = (key: Expression, { rows }: Estimate): Origin => {
    const origin = origins.get(columnsIn(key)[0].id) ?? { distinct: Math.max(1, rows), tableRows: Math.max(1, rows) };
    return key.kind === 'column' || isCall(key, '$cast') ? origin : { ...origin, min: undefined };
  };
  const keys = joinKeys(join).map((key) => [originOf(key.left, left), originOf(key.right, right)]);
  let values = keys.reduce((product, [a, b]) => (product * Math.min(a.distinct, b.distinct)) / overlap(a, b), 1);
  const isCompound =
    keys.length > 1 && keys.every((pair) => pair.every((origin, side) => origin.tableRows === keys[0][side].tableRows));
  if (isCompound) values = Math.min(values, keys[0][0].tableRows, keys[0][1].tableRows);
  const others = join.conditions.length > keys.length ? 0.5 : 1;
  const matches = (left.rows * right.rows * others) / values;
  const found = left.rows * Math.min(1, right.rows / values);
  const rows = {
    inner: matches,
    left: Math.max(matches, left.rows),
    right: Math.max(matches, right.rows),
    full: Math.max(matches, left.rows + right.rows),
    semi: found,
    anti: Math.max(left.rows - found, left.rows * UNKNOWN_SHARE),
  };
  return { rows: rows[join.type], origins };
}
