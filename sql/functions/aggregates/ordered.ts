/** Aggregates that need a group's values in order. A group's values must fit in a task's memory. */
import { SqlError } from '../../errors.ts';
import { FALSE, isCall, keyOf, literal, TRUE, text } from '../../plan/expressions.ts';
import type { Expression, SortKey } from '../../plan/plan.ts';
import { compareValues } from '../../runtime/compare.ts';
import { exactOf, numberOf } from '../../runtime/numbers.ts';
import { isAnsiInterval } from '../../types/coercion.ts';
import {
  arrayOf,
  BIGINT,
  DAY_TIME,
  type DataType,
  DOUBLE,
  STRING,
  structOf,
  YEAR_MONTH,
} from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { elementOf, fieldsOf, tuple } from '../collections/structs.ts';
import { type AggregateBinder, aggregate, scalar } from '../table.ts';
import { allOf, collected } from './basic.ts';

const MEASURABLE = 'numeric|year-month|day-time';

const firstField = (pairs: DataType) => fieldsOf({ type: elementOf({ type: pairs }) })[0].type;
const shaped = (fractions: Expression, type: DataType) => (fractions.type.kind === 'array' ? arrayOf(type) : type);
const forEach = (fractions: number | number[], find: (fraction: number) => Value) =>
  Array.isArray(fractions) ? fractions.map(find) : find(fractions);
const asNumber = (value: Value, type: DataType) =>
  type.kind === 'decimal' ? numberOf(exactOf(value as bigint, type)) : Number(value);

function fractionsIn(given: Expression, binder: AggregateBinder): Expression {
  const value = binder.constant(given, 'The percentage');
  if ([value].flat().every((each) => typeof each === 'number' && each >= 0 && each <= 1))
    return literal(value, given.type);
  throw new SqlError('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', `A percentage must be from 0 to 1, but is ${given.text}.`);
}

function orderingOf(name: string, { withinGroup, distinct }: AggregateBinder): SortKey {
  if (distinct)
    throw new SqlError('INVALID_WITHIN_GROUP_EXPRESSION.DISTINCT_UNSUPPORTED', `\`${name}\` takes no DISTINCT.`);
  if (withinGroup?.length === 1) return withinGroup[0];
  throw new SqlError('INVALID_WITHIN_GROUP_EXPRESSION', `\`${name}\` needs WITHIN GROUP (ORDER BY one key).`);
}

/** Over pairs of a value and the number of times that it counts. */
scalar('$percentile', {
  takes: 'array any boolean boolean',
  returns([pairs, fractions]) {
    const { kind } = firstField(pairs.type);
    return shaped(fractions, kind === 'year-month' ? YEAR_MONTH : kind === 'day-time' ? DAY_TIME : DOUBLE);
  },
  js:
    ({ types }) =>
    (pairs: [Value, bigint][], fractions: number | number[], descending: boolean, discrete: boolean) => {
      if (pairs.some(([, count]) => count < 0n))
        throw new SqlError('NEGATIVE_VALUES_IN_FREQUENCY_EXPRESSION', 'A frequency cannot be negative.');
      const type = firstField(types[0]);
      const sorted = pairs
        .filter(([, count]) => count > 0n)
        .sort(([a], [b]) => (descending ? -1 : 1) * compareValues(a, b));
      let total = 0;
      const ends = sorted.map(([, count]) => (total += Number(count)));
      const at = (place: number) => asNumber(sorted[ends.findIndex((end) => end > place)][0], type);
      const find = (fraction: number) => {
        if (discrete) return at(Math.max(0, Math.ceil(fraction * total) - 1));
        const place = (total - 1) * fraction;
        const [below, above] = [Math.floor(place), Math.ceil(place)];
        return at(below) === at(above) ? at(below) : (above - place) * at(below) + (place - below) * at(above);
      };
      const typed = (value: number) =>
        !isAnsiInterval(type) ? value : type.kind === 'day-time' ? BigInt(Math.trunc(value)) : Math.trunc(value);
      return total === 0 ? null : forEach(fractions, (fraction) => typed(find(fraction)));
    },
});

function percentile(
  binder: AggregateBinder,
  value: Expression,
  fractions: Expression,
  { count = literal(1n, BIGINT) as Expression, descending = false, discrete = false },
) {
  const flags = [descending, discrete].map((flag) => (flag ? TRUE : FALSE));
  return binder.call(
    '$percentile',
    collected(allOf([value, count], binder), binder),
    fractionsIn(fractions, binder),
    ...flags,
  );
}

aggregate('median', {
  wholePartition: true,
  takes: MEASURABLE,
  as: ([value], binder) => percentile(binder, value, literal(0.5, DOUBLE), {}),
});
aggregate('percentile', {
  takes: `${MEASURABLE} double|array<double> bigint?`,
  text: ([value, fractions, count = '1']) => `percentile(${value}, ${fractions}, ${count})`,
  as: ([value, fractions, count], binder) => percentile(binder, value, fractions, { count }),
});

for (const name of ['percentile_cont', 'percentile_disc']) {
  aggregate(name, {
    takes: 'double|array<double>',
    wholePartition: true,
    allows: ['within-group'],
    as([fractions], binder) {
      const { by, descending } = orderingOf(name, binder);
      return percentile(binder, binder.call('positive', by), fractions, {
        descending,
        discrete: name === 'percentile_disc',
      });
    },
  });
}

scalar('$rank_of', {
  takes: 'array any',
  returns: ([values, fractions]) => shaped(fractions, elementOf(values)),
  js: () => (values: Value[], fractions: number | number[]) => {
    const sorted = values.toSorted(compareValues);
    return sorted.length === 0
      ? null
      : forEach(fractions, (fraction) => sorted[Math.max(0, Math.ceil(fraction * sorted.length) - 1)]);
  },
});

aggregate('percentile_approx approx_percentile', {
  takes: `${MEASURABLE}|date|timestamp|timestamp_ntz double|array<double> integral?`,
  text: ([value, fractions, accuracy = '10000'], name) => `${name}(${value}, ${fractions}, ${accuracy})`,
  as: ([value, fractions], binder) => binder.call('$rank_of', collected(value, binder), fractionsIn(fractions, binder)),
});

/** Of the values that come most often, the least, or with `greatest` the greatest. */
scalar('$mode', {
  takes: 'array boolean',
  returns: ([values]) => elementOf(values),
  js: () => (values: Value[], greatest: boolean) => {
    const sorted = values.toSorted((a, b) => (greatest ? -1 : 1) * compareValues(a, b));
    let [best, most, run]: [Value, number, number] = [null, 0, 0];
    for (const [i, value] of sorted.entries()) {
      run = i > 0 && compareValues(value, sorted[i - 1]) === 0 ? run + 1 : 1;
      if (run > most) [best, most] = [value, run];
    }
    return best;
  },
});

aggregate('mode', {
  takes: 'any? boolean?',
  allows: ['within-group'],
  as([value], binder) {
    const { by, descending } =
      value && !binder.withinGroup ? { by: value, descending: false } : orderingOf('mode', binder);
    return binder.call('$mode', collected(by, binder), descending ? TRUE : FALSE);
  },
});

/** Each row is the value and then its sort keys. `order` has two letters a key: its direction, and where NULL goes. */
scalar('$listagg', {
  takes: 'array any string',
  nulls: true,
  returns: ([rows]) => firstField(rows.type),
  js: () => (rows: Value[][], separator: string | Uint8Array | null, order: string) => {
    const compare = (a: Value[], b: Value[]) => {
      for (let key = 1; key < a.length; key++) {
        const reverses = a[key] === null || b[key] === null ? order[2 * key - 1] === 'L' : order[2 * key - 2] === 'D';
        const result = compareValues(a[key], b[key]);
        if (result !== 0) return reverses ? -result : result;
      }
      return 0;
    };
    const items = rows.toSorted(compare).map(([item]) => item);
    if (items.length === 0 || typeof items[0] === 'string')
      return items.length === 0 ? null : items.join((separator as string | null) ?? '');
    return Buffer.concat(items.flatMap((item, i) => (i > 0 && separator ? [separator, item] : [item])) as Uint8Array[]);
  },
});

aggregate('listagg string_agg', {
  takes: 'string|binary string|binary?',
  allows: ['within-group'],
  text: ([value, separator = 'NULL'], name) => `${name}(${value}, ${separator})`,
  as([value, separator = literal(null, STRING)], binder) {
    const keys = binder.withinGroup ?? [];
    const uncast = isCall(value, '$cast') ? value.args[0] : value;
    if (binder.distinct && keys.some(({ by }) => keyOf(by) !== keyOf(value) && keyOf(by) !== keyOf(uncast)))
      throw new SqlError(
        'INVALID_WITHIN_GROUP_EXPRESSION.MISMATCH_WITH_DISTINCT_INPUT',
        'With DISTINCT, the values can be ordered only by themselves.',
      );
    binder.constant(separator, 'The separator');
    const row = binder.call('case', binder.call('isnotnull', value), tuple(value, ...keys.map(({ by }) => by)));
    const order = keys
      .map(({ descending, nullsFirst }) => (descending ? 'D' : 'A') + (nullsFirst ? 'F' : 'L'))
      .join('');
    return binder.call('$listagg', collected(row, binder), binder.cast(separator, value.type), text(order));
  },
});

/** Ben-Haim and Tom-Tov's streaming histogram: whenever there is a bin too many, the two nearest are merged. */
scalar('$histogram', {
  takes: 'array int',
  returns: ([values]) =>
    arrayOf(
      structOf([
        { name: 'x', type: elementOf(values) },
        { name: 'y', type: DOUBLE },
      ]),
    ),
  js:
    ({ types }) =>
    (values: Value[], most: number) => {
      const type = elementOf({ type: types[0] });
      const bins: [x: number, y: number][] = [];
      for (const x of values.map(Number)) {
        const place = bins.findIndex((bin) => bin[0] >= x);
        if (bins[place]?.[0] === x) bins[place][1]++;
        else bins.splice(place < 0 ? bins.length : place, 0, [x, 1]);
        if (bins.length <= most) continue;
        const gaps = bins.slice(1).map((bin, i) => bin[0] - bins[i][0]);
        const nearest = gaps.indexOf(Math.min(...gaps));
        const [[x1, y1], [x2, y2]] = bins.slice(nearest);
        bins.splice(nearest, 2, [(x1 * y1 + x2 * y2) / (y1 + y2), y1 + y2]);
      }
      const typed = (x: number) =>
        typeof values[0] === 'bigint' ? BigInt(Math.trunc(x)) : /float|double/.test(type.kind) ? x : Math.trunc(x);
      return bins.length === 0 ? null : bins.map(([x, y]) => [typed(x), y]);
    },
});

aggregate('histogram_numeric', {
  takes: `${MEASURABLE}|date|timestamp|timestamp_ntz int`,
  as([value, bins], binder) {
    if (Number(binder.constant(bins, 'The number of bins')) < 2)
      throw new SqlError('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', 'A histogram has 2 bins or more.');
    return binder.call('$histogram', collected(value, binder), bins);
  },
});
