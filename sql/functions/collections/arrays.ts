import { SqlError } from '../../errors.ts';
import { literal, template } from '../../plan/expressions.ts';
import type { Expression } from '../../plan/plan.ts';
import { compareValues, valueKey } from '../../runtime/compare.ts';
import { duckCast, duckError } from '../../runtime/duck-sql.ts';
import {
  arrayOf,
  BIGINT,
  BOOLEAN,
  type DataType,
  INT,
  isNested,
  STRING,
  structOf,
  VOID,
} from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { wrongType } from '../binding.ts';
import { checkOrderable } from '../operators/predicates.ts';
import { type Signature, scalar } from '../table.ts';
import { elementOf } from './structs.ts';

const MAX_LENGTH = 2 ** 31 - 16;

const element = ([array]: Expression[]) => elementOf(array);
const keysOf = (values: Value[]) => new Set(values.map(valueKey));

function distinct(values: Value[]): Value[] {
  const seen = new Set<unknown>();
  return values.filter((value) => seen.size < seen.add(valueKey(value)).size);
}

/** For a function that compares elements. Without `type`, it returns an array like its first argument. */
const comparing =
  (type?: DataType | 'element') =>
  (args: Expression[]): DataType => {
    checkOrderable(args[0], 'this function');
    return type === 'element' ? element(args) : (type ?? args[0].type);
  };

function checkLength(length: number): number {
  if (length <= MAX_LENGTH) return length;
  throw new SqlError('COLLECTION_SIZE_LIMIT_EXCEEDED', `An array cannot hold ${length} elements.`);
}

scalar('array', {
  takes: 'T...',
  as(args) {
    const type = arrayOf(args[0]?.type ?? VOID);
    return {
      ...template('array', type, args, (items) => duckCast(`[${items.join(', ')}]`, type)),
      evaluate: (items) => items,
    };
  },
});

const OUT_OF_BOUNDS = 'The index is outside the array. Use get or try_element_at to get NULL instead.';
const ZERO_INDEX = duckError('INVALID_INDEX_OF_ZERO', 'The first element has the index 1, not 0.');

scalar('$item', {
  takes: 'array integral|int',
  returns: element,
  sql: ([array, i]) =>
    `CASE WHEN ${array} IS NULL THEN NULL WHEN ${i} < 0 OR ${i} >= len(${array}) THEN ${duckError('INVALID_ARRAY_INDEX', OUT_OF_BOUNDS)} ELSE (${array})[${i} + 1] END`,
});
scalar('get', {
  takes: 'array int',
  returns: element,
  sql: ([array, i]) => `CASE WHEN ${i} >= 0 THEN (${array})[${i}::BIGINT + 1] END`,
});

export const arrayElementAt = (strict: boolean): Signature => ({
  takes: 'array int',
  returns: element,
  sql([array, i]) {
    const outside = strict
      ? `WHEN abs(${i}::BIGINT) > len(${array}) THEN ${duckError('INVALID_ARRAY_INDEX_IN_ELEMENT_AT', OUT_OF_BOUNDS)}`
      : '';
    return `CASE WHEN ${array} IS NULL THEN NULL WHEN ${i} = 0 THEN ${ZERO_INDEX} ${outside} ELSE (${array})[${i}] END`;
  },
});

scalar('size cardinality', { takes: 'array|map', returns: INT, sql: ([items]) => `len(${items})` });
scalar('array_size', { takes: 'array', returns: INT, sql: ([items]) => `len(${items})` });

scalar('array_contains', {
  takes: 'T[] T',
  returns: comparing(BOOLEAN),
  sql: ([array, value], { types }) =>
    isNested(types[1])
      ? undefined
      : `CASE WHEN list_contains(${array}, ${value}) THEN true WHEN ${value} IS NOT NULL AND list_count(${array}) = len(${array}) THEN false END`,
  js: () => (array: Value[], value: Value) =>
    keysOf(array).has(valueKey(value)) || (array.includes(null) ? null : false),
});
scalar('array_position', {
  takes: 'T[] T',
  returns: comparing(BIGINT),
  js: () => (array: Value[], value: Value) => BigInt(array.findIndex((item) => compareValues(item, value) === 0) + 1),
});
scalar('array_remove', {
  takes: 'T[] T',
  returns: comparing(),
  js: () => (array: Value[], value: Value) => array.filter((item) => compareValues(item, value) !== 0),
});
scalar('array_distinct', { takes: 'array', returns: comparing(), js: () => distinct });
scalar('array_union', {
  takes: 'T[] T[]',
  returns: comparing(),
  js: () => (a: Value[], b: Value[]) => distinct([...a, ...b]),
});

for (const [name, shared] of Object.entries({ array_intersect: true, array_except: false })) {
  scalar(name, {
    takes: 'T[] T[]',
    returns: comparing(),
    js: () => (a: Value[], b: Value[]) => {
      const others = keysOf(b);
      return distinct(a).filter((item) => others.has(valueKey(item)) === shared);
    },
  });
}

scalar('arrays_overlap', {
  takes: 'T[] T[]',
  returns: comparing(BOOLEAN),
  js: () => (a: Value[], b: Value[]) => {
    const others = keysOf(b);
    if (a.some((item) => item !== null && others.has(valueKey(item)))) return true;
    return a.length > 0 && b.length > 0 && (a.includes(null) || b.includes(null)) ? null : false;
  },
});

for (const [name, sign] of Object.entries({ array_max: 1, array_min: -1 })) {
  scalar(name, {
    takes: 'array',
    returns: comparing('element'),
    js: () => (array: Value[]) =>
      array.reduce(
        (best, item) => (best === null || (item !== null && sign * compareValues(item, best) > 0) ? item : best),
        null,
      ),
  });
}

scalar('sort_array', {
  takes: 'array boolean?',
  returns: comparing(),
  text: ([array, ascending = 'true']) => `sort_array(${array}, ${ascending})`,
  js:
    () =>
    (array: Value[], ascending = true) =>
      array.toSorted((a, b) => (ascending ? 1 : -1) * compareValues(a, b)),
});

scalar('array_compact', {
  takes: 'array',
  sql: ([array], { writer }) => {
    const item = writer.variable();
    return `list_filter(${array}, lambda ${item}: ${item} IS NOT NULL)`;
  },
});
scalar('array_append', {
  takes: 'T[] T',
  sql: ([array, value]) => `CASE WHEN ${array} IS NOT NULL THEN list_append(${array}, ${value}) END`,
});
scalar('array_prepend', {
  takes: 'T[] T',
  sql: ([array, value]) => `CASE WHEN ${array} IS NOT NULL THEN list_prepend(${value}, ${array}) END`,
});

scalar('array_insert', {
  takes: 'T[] int T',
  nulls: true,
  js: () => (array: Value[] | null, position: number | null, value: Value) => {
    if (array === null || position === null) return null;
    if (position === 0) throw new SqlError('INVALID_INDEX_OF_ZERO', 'The first element has the index 1, not 0.');
    const gap = Array<Value>(checkLength(Math.max(0, Math.abs(position) - array.length - 1))).fill(null);
    if (gap.length > 0) return position > 0 ? [...array, ...gap, value] : [value, ...gap, ...array];
    return array.toSpliced(position > 0 ? position - 1 : array.length + position + 1, 0, value);
  },
});

scalar('array_repeat', {
  takes: 'any int',
  returns: ([value]) => arrayOf(value.type),
  nulls: true,
  js: () => (value: Value, count: number | null) =>
    count === null ? null : Array<Value>(checkLength(Math.max(0, count))).fill(value),
});

scalar('array_join', {
  takes: 'array<string> string string?',
  returns: STRING,
  js: () => (array: (string | null)[], separator: string, forNull?: string) =>
    array.flatMap((item) => item ?? forNull ?? []).join(separator),
});

scalar('slice', {
  takes: 'array int int',
  js: () => (array: Value[], start: number, length: number) => {
    if (start === 0 || length < 0)
      throw new SqlError('INVALID_PARAMETER_VALUE', 'slice needs a start other than 0, and a length of 0 or more.');
    const from = start > 0 ? start - 1 : array.length + start;
    return from < 0 ? [] : array.slice(from, from + length);
  },
});

scalar('flatten', {
  takes: 'array',
  returns([arrays]) {
    if (elementOf(arrays).kind !== 'array') throw wrongType('flatten', 0, 'an ARRAY of ARRAYs', arrays);
    return elementOf(arrays);
  },
  js: () => (arrays: Value[]) => (arrays.includes(null) ? null : (arrays as Value[][]).flat()),
});

scalar('arrays_zip', {
  takes: 'array...',
  returns: (args) =>
    arrayOf(
      structOf(
        args.map((array, i) => ({ name: array.kind === 'column' ? array.text : String(i), type: elementOf(array) })),
      ),
    ),
  js:
    () =>
    (...arrays: Value[][]) =>
      Array.from({ length: Math.max(0, ...arrays.map(({ length }) => length)) }, (_, i) =>
        arrays.map((array) => array[i] ?? null),
      ),
});

scalar(
  'reverse',
  { takes: 'string', js: () => (text: string) => [...text].reverse().join('') },
  { takes: 'binary', js: () => (bytes: Uint8Array) => Uint8Array.from(bytes).reverse() },
  { takes: 'array', sql: ([array]) => `CASE WHEN ${array} IS NOT NULL THEN list_reverse(${array}) END` },
);

scalar('concat', {
  takes: 'any...',
  as(given, binder) {
    if (given.length === 0) return literal('', STRING);
    const isText = !given.some(({ type }) => isNested(type)) && !given.every(({ type }) => type.kind === 'binary');
    const args = isText ? given.map((arg) => binder.cast(arg, STRING)) : binder.unify(given, 'concat');
    const { type } = args[0];
    if (isNested(type) && type.kind !== 'array') throw wrongType('concat', 0, 'STRING, BINARY or ARRAY', args[0]);
    const joined = template('concat', type, args, (parts) => `(${parts.join(' || ')})`);
    return isText ? { ...joined, evaluate: (parts) => (parts.includes(null) ? null : parts.join('')) } : joined;
  },
});
