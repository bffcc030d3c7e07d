/** Variances, covariances and regressions: all are worked out from one state, which partitions can merge. */
import type { Expression } from '../../plan/plan.ts';
import { duckCast, duckStruct, tupleOf } from '../../runtime/duck-sql.ts';
import { BIGINT, DOUBLE } from '../../types/data-type.ts';
import { divisionByZero } from '../operators/arithmetic.ts';
import { type AggregateBinder, aggregate, scalar } from '../table.ts';
import { allOf, COUNT, collected, reducer } from './basic.ts';

/** The count, the means, and the sums of the products of the differences from them. */
type Moments = [n: number, meanX: number, meanY: number, xy: number, xx: number, yy: number];

const STATE = tupleOf(Array(6).fill(DOUBLE));

const MERGE = reducer('moments', ([state], aggregating, { writer }) => {
  const [a, b] = [writer.variable(), writer.variable()];
  const n = `(${a}.f0 + ${b}.f0)`;
  const delta = (mean: number) => `(${b}.f${mean} - ${a}.f${mean})`;
  const mean = (i: number) => `${a}.f${i} + ${delta(i)} / ${n} * ${b}.f0`;
  const product = (i: number, x: number, y: number) =>
    `${a}.f${i} + ${b}.f${i} + ${delta(x)} * (${delta(y)} / ${n}) * ${a}.f0 * ${b}.f0`;
  const merged = duckStruct([n, mean(1), mean(2), product(3, 1, 2), product(4, 1, 1), product(5, 2, 2)]);
  return `list_reduce(${aggregating('list', state)}, lambda ${a}, ${b}: ${merged})`;
});
MERGE.skipsNulls = true;

/** DuckDB's variance fails on NaN, and its covariance does not. */
const MOMENTS = reducer(
  'moments',
  ([y, x], aggregating) => {
    const n = aggregating('regr_count', y, x);
    const both = (value: string, other: string) =>
      value === other ? value : `CASE WHEN ${other} IS NOT NULL THEN ${value} END`;
    const sums = [
      [y, x],
      [both(x, y), x],
      [both(y, x), y],
    ].map((pair) => aggregating('regr_sxy', ...pair));
    const state = duckStruct([n, aggregating('regr_avgx', y, x), aggregating('regr_avgy', y, x), ...sums]);
    return `CASE WHEN ${n} > 0 THEN ${duckCast(state, STATE)} END`;
  },
  MERGE,
);

const OF_ONE: Record<string, (moments: Moments) => number | null> = {
  var_pop: ([n, , , , xx]) => xx / n,
  'var_samp variance': ([n, , , , xx]) => (n > 1 ? xx / (n - 1) : null),
  stddev_pop: ([n, , , , xx]) => Math.sqrt(xx / n),
  'stddev_samp stddev std': ([n, , , , xx]) => (n > 1 ? Math.sqrt(xx / (n - 1)) : null),
};

const OF_TWO: typeof OF_ONE = {
  covar_pop: ([n, , , xy]) => xy / n,
  covar_samp: ([n, , , xy]) => (n > 1 ? xy / (n - 1) : null),
  corr([n, , , xy, xx, yy]) {
    if (n > 1 && xx * yy === 0) throw divisionByZero();
    return n > 1 ? xy / Math.sqrt(xx * yy) : null;
  },
  regr_sxy: ([, , , xy]) => xy,
  regr_sxx: ([, , , , xx]) => xx,
  regr_syy: ([, , , , , yy]) => yy,
  regr_slope: ([, , , xy, xx]) => (xx === 0 ? null : xy / xx),
  regr_intercept: ([, meanX, meanY, xy, xx]) => (xx === 0 ? null : meanY - (xy / xx) * meanX),
  regr_r2: ([, , , xy, xx, yy]) => (xx === 0 ? null : yy === 0 ? 1 : (xy / Math.sqrt(xx * yy)) ** 2),
};

for (const [takes, table] of [
  ['double', OF_ONE],
  ['double double', OF_TWO],
] as const) {
  for (const [names, finish] of Object.entries(table)) {
    const hidden = `$${names.split(' ')[0]}`;
    scalar(hidden, { takes: 'any', returns: DOUBLE, js: () => finish });
    aggregate(names, { takes, as: ([y, x = y], binder) => binder.call(hidden, binder.reduce(MOMENTS, STATE, y, x)) });
  }
}

const ifBoth = (value: Expression, other: Expression, { call }: AggregateBinder) =>
  call('case', call('isnotnull', other), value);

aggregate('regr_count', {
  takes: 'numeric numeric',
  as: (args, binder) => binder.reduce(COUNT, BIGINT, allOf(args, binder)),
});
aggregate('regr_avgx', {
  takes: 'numeric numeric',
  as: ([y, x], binder) => binder.aggregate('avg', ifBoth(x, y, binder)),
});
aggregate('regr_avgy', {
  takes: 'numeric numeric',
  as: ([y, x], binder) => binder.aggregate('avg', ifBoth(y, x, binder)),
});

/** The sums of the second, third and fourth powers of the differences from the mean, by Terriberry's updates. */
function higherMoments(values: number[]): [number, number, number] {
  let [n, mean, m2, m3, m4] = [0, 0, 0, 0, 0];
  for (const value of values) {
    const delta = value - mean;
    const share = delta / ++n;
    const [delta2, share2] = [delta * delta, share * share];
    mean += share;
    m2 += delta * (delta - share);
    m3 = m3 - 3 * share * m2 + delta * (delta2 - share2);
    m4 = m4 - 4 * share * m3 - 6 * share2 * m2 + delta * (delta * delta2 - share * share2);
  }
  return [m2, m3, m4];
}

for (const name of ['skewness', 'kurtosis']) {
  scalar(`$${name}`, {
    takes: 'array',
    returns: DOUBLE,
    js: () => (values: number[]) => {
      const [m2, m3, m4] = higherMoments(values);
      if (m2 === 0) return null;
      return name === 'skewness'
        ? (Math.sqrt(values.length) * m3) / Math.sqrt(m2 * m2 * m2)
        : (values.length * m4) / (m2 * m2) - 3;
    },
  });
  aggregate(name, { takes: 'double', as: ([value], binder) => binder.call(`$${name}`, collected(value, binder)) });
}
