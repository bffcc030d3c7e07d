import { SqlError } from '../../errors.ts';
import { literal, TRUE, template } from '../../plan/expressions.ts';
import type { Expression, Reducer, Writer } from '../../plan/plan.ts';
import { sortable } from '../../runtime/compare.ts';
import { duckCast } from '../../runtime/duck-sql.ts';
import { divide, powerOfTen, toDecimal } from '../../runtime/numbers.ts';
import { asDecimal, isAnsiInterval } from '../../types/coercion.ts';
import {
  arrayOf,
  BIGINT,
  BOOLEAN,
  type DataType,
  DOUBLE,
  decimal,
  isFloating,
  isNested,
  MAX_PRECISION,
} from '../../types/data-type.ts';
import { fieldAt, retyped, transformed, tuple } from '../collections/structs.ts';
import { checkOrderable } from '../operators/predicates.ts';
import { type AggregateBinder, aggregate, scalar } from '../table.ts';
import { navigating } from './windows.ts';

/** One of DuckDB's aggregates, which also merges its own results unless `merge` does. */
export function reducer(name: string, write?: Reducer['write'], merge?: Reducer): Reducer {
  const made: Reducer = { name, write: write ?? ((args, aggregating) => aggregating(name, ...args)) };
  return Object.assign(made, { merge: merge ?? made });
}

const SUM = reducer('sum');
export const COUNT = reducer(
  'count',
  undefined,
  reducer('sum', ([count], aggregating) => `coalesce(${aggregating('sum', count)}, 0)`),
);
/** The first that is not NULL. */
export const ANY_VALUE = reducer('any_value');
const LAST_VALUE: Reducer = Object.assign(reducer('last'), { skipsNulls: true });

const LIST: Reducer = {
  name: 'collect_list',
  skipsNulls: true,
  write: ([value], aggregating) => `coalesce(${aggregating('list', value)}, [])`,
  merge: reducer('collect_list', ([lists], aggregating) => `coalesce(flatten(${aggregating('list', lists)}), [])`),
};

/** The group's values that are not NULL. */
export const collected = (value: Expression, binder: AggregateBinder): Expression =>
  binder.reduce(LIST, arrayOf(value.type), value);

/** A struct of the values, or NULL if any of them is. */
export const allOf = (values: Expression[], { call }: AggregateBinder): Expression =>
  call(
    'case',
    values.map((value) => call('isnotnull', value)).reduce((a, b) => call('and', a, b)),
    tuple(...values),
  );

aggregate('count', {
  takes: 'any any...',
  as(args, binder) {
    if (args.length > 1) return binder.reduce(COUNT, BIGINT, allOf(args, binder));
    const countsRows = args[0].kind === 'literal' && args[0].value !== null && !binder.distinct;
    return binder.reduce(COUNT, BIGINT, ...(countsRows ? [] : args));
  },
});
aggregate('count_if', {
  takes: 'boolean',
  as: ([test], binder) => binder.reduce(COUNT, BIGINT, binder.call('case', test, TRUE)),
});

const widened = (type: DataType, digits: number, decimals = 0) =>
  decimal(
    Math.min(MAX_PRECISION, asDecimal(type).precision + digits),
    Math.min(MAX_PRECISION, asDecimal(type).scale + decimals),
  );

const sumType = (type: DataType) =>
  isFloating(type) ? DOUBLE : type.kind === 'decimal' ? widened(type, 10) : isAnsiInterval(type) ? type : BIGINT;

const SUMMABLE = 'numeric|year-month|day-time';

/** Timestamps are added up as seconds. */
const inSeconds = (value: Expression, { cast }: AggregateBinder) =>
  value.type.kind === 'timestamp' ? cast(value, DOUBLE) : value;

aggregate('sum', {
  takes: `${SUMMABLE}|timestamp`,
  as([given], binder) {
    const value = inSeconds(given, binder);
    return binder.reduce(SUM, sumType(value.type), value);
  },
});

aggregate('try_sum', {
  takes: SUMMABLE,
  as([value], binder) {
    const type = sumType(value.type);
    if (type === DOUBLE) return binder.reduce(SUM, type, value);
    const sum = binder.reduce(SUM, decimal(MAX_PRECISION, type.kind === 'decimal' ? type.scale : 0), value);
    const stored: DataType = type.kind === 'year-month' ? { kind: 'int' } : type.kind === 'day-time' ? BIGINT : type;
    return retyped(binder.cast(sum, stored, true), type);
  },
});

scalar('$mean', {
  takes: 'decimal bigint decimal',
  returns: (args) => args[2].type,
  js:
    ({ types, result }) =>
    (sum: bigint, count: bigint) => {
      const { scale } = asDecimal(result);
      const unscaled = divide(sum * powerOfTen(scale - asDecimal(types[0]).scale), count, 'half-up');
      return toDecimal({ unscaled, scale }, asDecimal(result));
    },
});

function average(value: Expression, binder: AggregateBinder, orNull: boolean): Expression {
  const { type } = value;
  const count = binder.reduce(COUNT, BIGINT, value);
  if (type.kind === 'decimal')
    return binder.call('$mean', binder.reduce(SUM, sumType(type), value), count, literal(0n, widened(type, 4, 4)));
  if (isAnsiInterval(type)) return binder.call('/', binder.aggregate(orNull ? 'try_sum' : 'sum', value), count);
  return template('mean', DOUBLE, [binder.reduce(SUM, DOUBLE, value), count], ([sum, n]) =>
    duckCast(`${sum} / ${n}`, DOUBLE),
  );
}

aggregate('avg mean', {
  takes: `${SUMMABLE}|timestamp`,
  as: ([value], binder) => average(inSeconds(value, binder), binder, false),
});
aggregate('try_avg', { takes: SUMMABLE, as: ([value], binder) => average(value, binder, true) });

function extreme(name: 'min' | 'max', value: Expression, binder: AggregateBinder): Expression {
  checkOrderable(value, name);
  if (!isNested(value.type)) return binder.reduce(reducer(name), value.type, value);
  const bySparksOrder = reducer(name, ([item], aggregating, { writer }) =>
    aggregating(`arg_${name}`, item, sortable(item, value.type, writer.variable)),
  );
  return binder.reduce(bySparksOrder, value.type, value);
}

const MOST_LEADING = 100_000;

/** The first fields of the `count` pairs whose second fields are the least or the greatest. */
function leading(name: 'min' | 'max', pair: Expression, count: number, binder: AggregateBinder): Expression {
  if (count < 1 || count > MOST_LEADING)
    throw new SqlError('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', `\`${name}_by\` gives 1 to ${MOST_LEADING} values.`);
  const keyOf = (item: string, { variable }: Writer) => sortable(`(${item}).f1`, fieldAt(pair, 1).type, variable);
  const merge = reducer(`${name}_by ${count}`, ([lists], aggregating, { writer }) => {
    const item = writer.variable();
    const all = `flatten(${aggregating('list', lists)})`;
    const keys = `list_transform(${all}, lambda ${item}: ${keyOf(item, writer)})`;
    return `nullif(list_select(${all}, list_grade_up(${keys}, '${name === 'min' ? 'ASC' : 'DESC'}')[:${count}]), [])`;
  });
  const best = reducer(
    merge.name,
    ([item], aggregating, { writer }) => aggregating(`arg_${name}`, item, keyOf(item, writer), String(count)),
    merge,
  );
  return transformed(binder.reduce(best, arrayOf(pair.type), pair), (item) => fieldAt(item, 0));
}

for (const name of ['min', 'max'] as const) {
  aggregate(name, { takes: 'any', as: ([value], binder) => extreme(name, value, binder) });
  aggregate(`${name}_by`, {
    takes: 'any any int?',
    as([value, key, count], binder) {
      checkOrderable(key, `${name}_by`);
      const pair = tuple(value, key);
      if (count) return leading(name, pair, Number(binder.constant(count, 'The number of values')), binder);
      const byKey = reducer(`${name}_by`, ([item], aggregating, { writer }) =>
        aggregating(`arg_${name}`, item, sortable(`(${item}).f1`, key.type, writer.variable)),
      );
      return fieldAt(binder.reduce(byKey, pair.type, pair), 0);
    },
  });
}

for (const [names, end] of Object.entries({ 'first first_value any_value': 'first', 'last last_value': 'last' })) {
  aggregate(names, {
    takes: 'any boolean?',
    allows: ['ignore-nulls'],
    text: ([value], name) => `${name}(${value})`,
    as([value, flag], binder) {
      const skips = binder.ignoreNulls ?? (flag !== undefined && binder.constant(flag, 'ignoreNulls') === true);
      if (binder.windowed) return binder.reduce(navigating(`${end}_value`, skips), value.type, value);
      // In a struct, a NULL that came first differs from a partition that had no rows.
      const item = skips ? value : tuple(value);
      const found = binder.reduce(end === 'first' ? ANY_VALUE : LAST_VALUE, item.type, item);
      return skips ? found : fieldAt(found, 0);
    },
  });
}

aggregate('bool_and every', {
  takes: 'boolean',
  as: (args, binder) => binder.reduce(reducer('bool_and'), BOOLEAN, ...args),
});
aggregate('bool_or any some', {
  takes: 'boolean',
  as: (args, binder) => binder.reduce(reducer('bool_or'), BOOLEAN, ...args),
});

for (const name of ['bit_and', 'bit_or', 'bit_xor'])
  aggregate(name, { takes: 'integral', as: ([value], binder) => binder.reduce(reducer(name), value.type, value) });

aggregate('collect_list array_agg', {
  takes: 'any',
  text: ([value]) => `collect_list(${value})`,
  as: ([value], binder) => (binder.distinct ? binder.aggregate('collect_set', value) : collected(value, binder)),
});

aggregate('collect_set', {
  takes: 'any',
  as([value], binder) {
    checkOrderable(value, 'collect_set');
    const distinctly = (list: string) => `list_sort(list_distinct(${list}))`;
    const merge = reducer('collect_set', (args, ...rest) => distinctly((LIST.merge as Reducer).write(args, ...rest)));
    const set: Reducer = { ...LIST, name: 'collect_set', write: (...args) => distinctly(LIST.write(...args)), merge };
    return binder.reduce(set, arrayOf(value.type), value);
  },
});

aggregate('approx_count_distinct', {
  takes: 'any double?',
  text: ([value]) => `approx_count_distinct(${value})`,
  as([value], binder) {
    const count = binder.reduce(COUNT, BIGINT, value);
    return count.kind === 'aggregate' ? { ...count, distinct: true } : count;
  },
});
