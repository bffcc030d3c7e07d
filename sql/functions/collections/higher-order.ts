/** Functions that take lambdas. */
import { SqlError } from '../../errors.ts';
import { FALSE, lambda, literal, TRUE, template } from '../../plan/expressions.ts';
import type { Expression, Lambda } from '../../plan/plan.ts';
import { replace } from '../../plan/plans.ts';
import { compareValues } from '../../runtime/compare.ts';
import { arrayOf, BOOLEAN, type DataType, INT, sameType } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { choose, wrongCount, wrongType } from '../binding.ts';
import { checkOrderable } from '../operators/predicates.ts';
import { type Binder, define, type OpenLambda, scalar } from '../table.ts';
import { entriesOf, mapFrom } from './maps.ts';
import { elementOf, fieldAt, retyped, transformed, tuple } from './structs.ts';

/** Applies a user's lambda. It may take fewer arguments than it is given, down to `least`. */
type Apply = (args: Expression[], least?: number) => Expression;

/** `takes` describes the arguments that are not lambdas. `lambdas` is the least and the most that follow them. */
function higherOrder(
  names: string,
  takes: string,
  lambdas: [number, number],
  build: (values: Expression[], functions: Apply[], binder: Binder) => Expression,
): void {
  const count = takes.split(' ').length;
  for (const name of names.split(' ')) {
    define(name, {
      kind: 'higher-order',
      bind(given, binder) {
        if (given.length < count + lambdas[0] || given.length > count + lambdas[1])
          throw wrongCount(name, [...new Set(lambdas.map((each) => count + each))].join(' or '), given.length);
        const values = given.slice(0, count).map((value) => {
          if (value.kind !== 'open-lambda') return value;
          throw new SqlError('INVALID_LAMBDA_FUNCTION_CALL', `\`${name}\` takes its lambda last.`);
        });
        const texts = values.map(({ text }) => text);
        const functions = given.slice(count).map((each, i) => applier(each, (text) => (texts[count + i] = text)));
        const result = build(choose(name, [{ takes }], values, binder).args, functions, binder);
        return { ...result, text: `${name}(${texts.join(', ')})` };
      },
    });
  }
}

function applier(given: Expression | OpenLambda, named: (text: string) => void): Apply {
  return (args, least = args.length) => {
    const arity = given.kind === 'open-lambda' ? given.arity : least;
    if (arity < least || arity > args.length)
      throw new SqlError(
        'INVALID_LAMBDA_FUNCTION_CALL.NUM_ARGS_MISMATCH',
        `The lambda must take ${least} arguments, not ${arity}.`,
      );
    const types = args.slice(0, arity).map(({ type }) => type);
    const bound = given.kind === 'open-lambda' ? given.bind(types) : lambda(types, () => given);
    named(bound.text);
    const values = new Map(bound.parameters.map(({ id }, i) => [id, args[i]]));
    return replace(bound.args[0], (part) => (part.kind === 'column' ? values.get(part.id) : undefined));
  };
}

/** DuckDB counts from 1, in a BIGINT. */
const fromZero = (index: Expression) => template('from-zero', INT, [index], ([value]) => `(${value} - 1)::INT`);

const indexed = (array: Expression, body: (element: Expression, index: Expression) => Expression): Lambda =>
  lambda([elementOf(array), INT], (element, index) => body(element, fromZero(index)));

const listCall = (name: string, type: DataType, array: Expression, each: Lambda) =>
  template(name, type, [array, each], ([list, body]) => `${name}(${list}, ${body})`);

export const mapIndexed = (
  array: Expression,
  body: (element: Expression, index: Expression) => Expression,
): Expression => {
  const each = indexed(array, body);
  return listCall('list_transform', arrayOf(each.type), array, each);
};

function condition(test: Expression, binder: Binder): Expression {
  if (test.type.kind !== 'boolean' && test.type.kind !== 'void') throw wrongType('the lambda', 1, 'BOOLEAN', test);
  return binder.cast(test, BOOLEAN);
}

const kept = (array: Expression, test: (element: Expression, index: Expression) => Expression, binder: Binder) =>
  listCall(
    'list_filter',
    array.type,
    array,
    indexed(array, (element, index) => condition(test(element, index), binder)),
  );

const keyAndValue = (entry: Expression) => [fieldAt(entry, 0), fieldAt(entry, 1)];

higherOrder('transform', 'array', [1, 1], ([array], [apply]) => mapIndexed(array, (...args) => apply(args, 1)));
higherOrder('filter', 'array', [1, 1], ([array], [apply], binder) => kept(array, (...args) => apply(args, 1), binder));

for (const [name, decisive] of Object.entries({ exists: TRUE, forall: FALSE })) {
  higherOrder(name, 'array', [1, 1], ([array], [apply], binder) => {
    const found = binder.call(
      'array_contains',
      transformed(array, (element) => condition(apply([element]), binder)),
      decisive,
    );
    return decisive === TRUE ? found : binder.call('not', found);
  });
}

higherOrder('aggregate reduce', 'array any', [1, 2], ([array, zero], [merge, finish], binder) => {
  // DuckDB's state has the type of the elements, so each of both is a pair that has room for the other.
  const noElement = literal(null, elementOf(array));
  const pairs = transformed(array, (element) => tuple(literal(null, zero.type), element));
  const step = lambda([elementOf(pairs), elementOf(pairs)], (state, next) => {
    const merged = merge([fieldAt(state, 0), fieldAt(next, 1)]);
    if (!sameType(merged.type, zero.type) && merged.type.kind !== 'void')
      throw wrongType('aggregate', 2, "of the start value's type", merged);
    return tuple(binder.cast(merged, zero.type), noElement);
  });
  const reduced = template(
    'list_reduce',
    step.type,
    [pairs, step, tuple(zero, noElement)],
    (args) => `list_reduce(${args.join(', ')})`,
  );
  const finished = finish ? finish([fieldAt(reduced, 0)]) : fieldAt(reduced, 0);
  return binder.call('case', binder.call('isnotnull', array), finished);
});

higherOrder('zip_with', 'array array', [1, 1], (arrays, [apply], { call }) =>
  transformed(call('arrays_zip', ...arrays), (pair) => apply(keyAndValue(pair))),
);

higherOrder('map_filter', 'map', [1, 1], ([map], [apply], binder) =>
  retyped(
    kept(entriesOf(map), (entry) => apply(keyAndValue(entry)), binder),
    map.type,
  ),
);

higherOrder('transform_keys', 'map', [1, 1], ([map], [apply], binder) =>
  mapFrom(
    transformed(entriesOf(map), (entry) => tuple(apply(keyAndValue(entry)), fieldAt(entry, 1))),
    binder,
  ),
);

higherOrder('transform_values', 'map', [1, 1], ([map], [apply], binder) =>
  mapFrom(
    transformed(entriesOf(map), (entry) => tuple(fieldAt(entry, 0), apply(keyAndValue(entry)))),
    binder,
  ),
);

higherOrder('map_zip_with', 'map map', [1, 1], (maps, [apply], binder) => {
  const keys = binder.call('array_union', ...maps.map((map) => binder.call('map_keys', map)));
  const entry = (key: Expression) =>
    tuple(key, apply([key, ...maps.map((map) => binder.call('element_at', map, key))]));
  return mapFrom(transformed(keys, entry), binder);
});

/** `orders[i][j]` compares elements i and j. Without it, NULLs go last. */
scalar('$sort', {
  takes: 'array array?',
  js: () => (array: Value[], orders?: (number | null)[][]) => {
    const compare = (i: number, j: number) => {
      if (!orders) return (array[i] === null || array[j] === null ? -1 : 1) * compareValues(array[i], array[j]);
      const order = orders[i][j];
      if (order === null) throw new SqlError('COMPARATOR_RETURNS_NULL', 'The comparator of array_sort gave NULL.');
      return order;
    };
    return [...array.keys()].sort(compare).map((i) => array[i]);
  },
});

higherOrder('array_sort', 'array', [0, 1], ([array], [compare], { call }) => {
  if (!compare) {
    checkOrderable(array, 'array_sort');
    return call('$sort', array);
  }
  const order = (a: Expression, b: Expression) => {
    const result = compare([a, b]);
    if (result.type.kind !== 'int') throw wrongType('array_sort', 1, 'a lambda that gives an INT', result);
    return result;
  };
  return call(
    '$sort',
    array,
    transformed(array, (a) => transformed(array, (b) => order(a, b))),
  );
});
