/** Functions that exist only over a window. */
import { SqlError } from '../../errors.ts';
import { int, literal } from '../../plan/expressions.ts';
import type { Expression, Reducer } from '../../plan/plan.ts';
import { type AggregateBinder, aggregate } from '../table.ts';

/** One of DuckDB's functions that look at another row of the window. */
export function navigating(name: string, skipsNulls = false): Reducer {
  const suffix = skipsNulls ? ' IGNORE NULLS' : '';
  return { name: name + suffix, write: (args, aggregating) => aggregating(name, args.join(', ') + suffix) };
}

for (const [name, kind] of Object.entries({
  row_number: 'int',
  rank: 'int',
  dense_rank: 'int',
  percent_rank: 'double',
  cume_dist: 'double',
} as const)) {
  aggregate(name, {
    takes: kind === 'int' && name !== 'row_number' ? 'any...' : '',
    window: 'ranking',
    text: () => `${name === 'row_number' || name === 'cume_dist' ? name : name.toUpperCase()}()`,
    as: (_, binder) => binder.reduce(navigating(name), { kind }),
  });
}

function positive(value: Expression, what: string, binder: AggregateBinder): Expression {
  const count = binder.constant(value, what) as number | null;
  if (count === null || count < 1)
    throw new SqlError('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', `${what} must be 1 or more.`);
  return int(count);
}

aggregate('ntile', {
  takes: 'int?',
  window: 'ranking',
  as: ([buckets = int(1)], binder) =>
    binder.reduce(navigating('ntile'), buckets.type, positive(buckets, 'The number of buckets', binder)),
});

aggregate('nth_value', {
  takes: 'any int boolean?',
  window: 'framed',
  allows: ['ignore-nulls'],
  as([value, n, flag], binder) {
    const skips = binder.ignoreNulls ?? (flag !== undefined && binder.constant(flag, 'ignoreNulls') === true);
    return binder.reduce(navigating('nth_value', skips), value.type, value, positive(n, 'The offset', binder));
  },
});

for (const name of ['lag', 'lead']) {
  aggregate(name, {
    takes: 'any int? any?',
    window: 'ranking',
    allows: ['ignore-nulls'],
    text: ([value, offset = '1', otherwise = 'NULL']) => `${name}(${value}, ${offset}, ${otherwise})`,
    as([value, offset = int(1), otherwise = literal(null, value.type)], binder) {
      const rows = literal(binder.constant(offset, 'The offset'), offset.type);
      return binder.reduce(
        navigating(name, binder.ignoreNulls),
        value.type,
        value,
        rows,
        binder.cast(otherwise, value.type),
      );
    },
  });
}
