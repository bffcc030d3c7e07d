import { SqlError, unsupported } from '../errors.ts';
import { fieldAt, tuple } from '../functions/collections/structs.ts';
import type { Binder } from '../functions/table.ts';
import {
  distinctBy,
  int,
  isCall,
  isVolatile,
  keyOf,
  literal,
  mapChildren,
  newColumn,
  template,
} from '../plan/expressions.ts';
import type { AggregatePlan, Column, Expression, Plan } from '../plan/plan.ts';
import { columnsIn, idsOf, outputOf, replace, withColumns } from '../plan/plans.ts';
import { BIGINT, BOOLEAN, containsType, type DataType, TINYINT } from '../types/data-type.ts';
import { needsGroupingSets } from './calls.ts';

const MAX_KEYS = 64;

/** An aggregation that is being built. Each expression that is lowered onto it adds the aggregates that it needs. */
export class Grouping {
  readonly plan: AggregatePlan;
  private readonly keys: Expression[];
  /** By key of expression: the columns for the grouping keys and for the aggregates. */
  private readonly columns = new Map<string, Column>();
  private readonly local: Set<number>;
  /** With grouping sets: a bit for each key, the last key's lowest, that is set where the row's set lacks it. */
  private readonly mask: Column | undefined;

  constructor(
    input: Plan,
    keys: Expression[],
    sets: Expression[][] | undefined,
    private readonly binder: Binder,
  ) {
    this.keys = distinctBy(keys, keyOf);
    this.local = idsOf(outputOf(input));
    const { plan, columns } = withColumns(
      ...(sets ? this.expand(input, sets) : ([input, this.keys.map(normalized)] as const)),
    );
    this.mask = sets && columns[this.keys.length];
    for (const [i, key] of this.keys.entries()) this.columns.set(keyOf(key), columns[i]);
    this.plan = { kind: 'aggregate', input: plan, keys: columns, results: [] };
  }

  isKey(value: Expression): boolean {
    return this.keys.some((key) => keyOf(key) === keyOf(value));
  }

  /** The value in terms of the aggregation's output. */
  lower(value: Expression): Expression {
    const lowered = replace(value, (part) => {
      const known = part.kind === 'literal' && part !== value ? undefined : this.columns.get(keyOf(part));
      if (known) return known;
      if (isCall(part, 'grouping') || isCall(part, 'grouping_id')) return this.bits(part.name, part.args);
      if (part.kind === 'aggregate' && !part.over) {
        if (!isOwnAggregate(part, this.local)) return part;
        const column = newColumn(part.text, part.type);
        this.plan.results.push({ column, value: mapChildren(part, (arg) => this.beforeShuffle(arg)) });
        this.columns.set(keyOf(part), column);
        return column;
      }
      if (part.kind !== 'column' || !this.local.has(part.id)) return undefined;
      const message = `\`${part.text}\` is neither in the GROUP BY nor inside an aggregate function. Add it there, or use any_value(${part.text}).`;
      throw new SqlError(this.keys.length > 0 ? 'MISSING_AGGREGATION' : 'MISSING_GROUP_BY', message);
    });
    return { ...lowered, text: value.text };
  }

  /** What depends on the partition, as `spark_partition_id()` and `rand()` do, is worked out where the row starts. */
  private beforeShuffle(value: Expression): Expression {
    if (!isVolatile(value)) return value;
    const { plan, columns } = withColumns(this.plan.input, [value]);
    this.plan.input = plan;
    return columns[0];
  }

  /** Each row once for each set, with NULL for the keys that the set lacks. The set's number keeps equal sets apart. */
  private expand(input: Plan, sets: Expression[][]): readonly [Plan, Expression[]] {
    const { keys, binder } = this;
    if (keys.length > MAX_KEYS)
      throw new SqlError('GROUPING_SIZE_LIMIT_EXCEEDED', `Grouping sets take at most ${MAX_KEYS} keys.`);
    const masks = sets.map((set) =>
      keys.reduce((mask, key) => mask * 2n + BigInt(!set.some((each) => keyOf(each) === keyOf(key))), 0n),
    );
    const items = masks.map((mask, i) => tuple(literal(BigInt.asIntN(64, mask), BIGINT), int(i)));
    const column = newColumn('spark_grouping_id', items[0].type);
    const mask = fieldAt(column, 0);
    const present = (i: number) =>
      template(`lacks${i}`, BOOLEAN, [mask], ([bits]) => `((${bits} >> ${keys.length - 1 - i}) & 1 = 0)`);
    return [
      { kind: 'generate', input, array: binder.call('array', ...items), column, outer: false },
      [
        ...keys.map((key, i) => ({ ...binder.call('case', present(i), normalized(key)), text: key.text })),
        mask,
        fieldAt(column, 1),
      ],
    ];
  }

  private bits(name: string, args: Expression[]): Expression {
    const { mask, keys } = this;
    if (!mask) throw needsGroupingSets();
    const places = args.map((arg) =>
      keys.findIndex((key, i) => [key, this.plan.keys[i]].some((each) => keyOf(each) === keyOf(arg))),
    );
    if (name === 'grouping_id' && (args.length === 0 || String(places) === String([...keys.keys()]))) return mask;
    if (name === 'grouping_id' || places.length !== 1 || places[0] < 0)
      throw new SqlError(
        'GROUPING_COLUMN_MISMATCH',
        `${name} must name ${name === 'grouping' ? 'one of ' : ''}the grouping's keys: ${keys.map(({ text }) => text).join(', ')}.`,
      );
    const shift = keys.length - 1 - places[0];
    return template(`bit${shift}`, TINYINT, [mask], ([bits]) => `((${bits} >> ${shift}) & 1)::TINYINT`);
  }
}

/** Two maps are one group whatever the order of their entries. */
function normalized(key: Expression): Expression {
  if (key.type.kind === 'map' && !holdsMap(key.type.value))
    return { ...template('sorted', key.type, [key], ([map]) => `list_sort(${map})`), text: key.text };
  if (holdsMap(key.type)) throw unsupported('grouping by a map inside another value');
  return key;
}

const holdsMap = (type: DataType) => containsType(type, ({ kind }) => kind === 'map');

/** An aggregate of only an enclosing query's columns is that query's. */
export function isOwnAggregate(aggregate: Expression, local: Set<number>): boolean {
  const columns = columnsIn(aggregate);
  return columns.length === 0 || columns.some(({ id }) => local.has(id));
}
