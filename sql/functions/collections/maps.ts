import { SqlError } from '../../errors.ts';
import { lambda, template, text } from '../../plan/expressions.ts';
import type { Expression } from '../../plan/plan.ts';
import { valueKey } from '../../runtime/compare.ts';
import { valueText } from '../../runtime/text-of-value.ts';
import { arrayOf, type DataType, type MapType, mapOf, STRING, structOf, VOID } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { wrongCount, wrongType } from '../binding.ts';
import { checkOrderable } from '../operators/predicates.ts';
import { type Binder, scalar } from '../table.ts';
import { arrayElementAt } from './arrays.ts';
import { elementOf, fieldAt, fieldsOf, retyped, transformed, tuple } from './structs.ts';

const pairsOf = (key: DataType, value: DataType) =>
  arrayOf(
    structOf([
      { name: 'key', type: key },
      { name: 'value', type: value },
    ]),
  );

export const entriesOf = (map: Expression): Expression =>
  retyped(map, pairsOf((map.type as MapType).key, (map.type as MapType).value));

/** A map of an array of pairs, whose keys are checked. */
export const mapFrom = (entries: Expression, { call, settings }: Binder): Expression =>
  call('$map', entries, text(settings.get('spark.sql.mapKeyDedupPolicy')));

scalar('$map', {
  takes: 'array string',
  returns([entries]) {
    const fields = fieldsOf({ type: elementOf(entries) });
    if (fields.length !== 2) throw wrongType('map_from_entries', 0, 'an ARRAY of pairs', entries);
    checkOrderable({ ...entries, text: 'The key', type: fields[0].type }, 'a map');
    return mapOf(fields[0].type, fields[1].type);
  },
  js:
    ({ result, zone }) =>
    (entries: (Value[] | null)[], policy: string) => {
      const map = new Map<unknown, Value>();
      for (const entry of entries) {
        if (entry === null) return null;
        if (entry[0] === null) throw new SqlError('NULL_MAP_KEY', 'A key of a map cannot be NULL.');
        const key = valueKey(entry[0]);
        if (map.has(key) && policy === 'EXCEPTION') {
          const shown = valueText(entry[0], (result as MapType).key, zone);
          throw new SqlError(
            'DUPLICATED_MAP_KEY',
            `The key ${shown} comes twice. To keep the last, set spark.sql.mapKeyDedupPolicy=LAST_WIN.`,
          );
        }
        map.set(key, entry);
      }
      return [...map.values()];
    },
});

scalar('map', {
  takes: 'any...',
  as(args, binder) {
    if (args.length % 2) throw wrongCount('map', 'an even number of', args.length);
    if (args.length === 0) return retyped(binder.cast(binder.call('array'), pairsOf(VOID, VOID)), mapOf(VOID, VOID));
    const [keys, values] = [0, 1].map((side) =>
      binder.unify(
        args.filter((_, i) => i % 2 === side),
        'map',
      ),
    );
    return mapFrom(binder.call('array', ...keys.map((key, i) => tuple(key, values[i]))), binder);
  },
});

scalar('$pairs', {
  takes: 'array array',
  returns: ([keys, values]) => pairsOf(elementOf(keys), elementOf(values)),
  js: () => (keys: Value[], values: Value[]) => {
    if (keys.length === values.length) return keys.map((key, i) => [key, values[i]]);
    throw new SqlError('MAP_KEY_VALUE_DIFF_SIZES', `There are ${keys.length} keys and ${values.length} values.`);
  },
});

scalar('map_from_arrays', {
  takes: 'array array',
  as: (args, binder) => mapFrom(binder.call('$pairs', ...args), binder),
});
scalar('map_from_entries', { takes: 'array', as: ([entries], binder) => mapFrom(entries, binder) });
scalar('map_entries', { takes: 'map', as: ([map]) => entriesOf(map) });
scalar('map_keys', { takes: 'map', as: ([map]) => transformed(entriesOf(map), (entry) => fieldAt(entry, 0)) });
scalar('map_values', { takes: 'map', as: ([map]) => transformed(entriesOf(map), (entry) => fieldAt(entry, 1)) });
scalar('map_contains_key', {
  takes: 'map any',
  as: ([map, key], { call }) => call('array_contains', call('map_keys', map), key),
});
scalar('map_concat', {
  takes: 'map...',
  as: (maps, binder) =>
    maps.length === 0
      ? binder.cast(binder.call('map'), mapOf(STRING, STRING))
      : mapFrom(binder.call('concat', ...binder.unify(maps, 'map_concat').map(entriesOf)), binder),
});

scalar('$split_pairs', {
  takes: 'string string? string?',
  returns: pairsOf(STRING, STRING),
  js:
    () =>
    (all: string, between = ',', within = ':') =>
      all.split(new RegExp(between)).map((pair) => {
        const found = new RegExp(within).exec(pair);
        return found ? [pair.slice(0, found.index), pair.slice(found.index + found[0].length)] : [pair, null];
      }),
});
scalar('str_to_map', {
  takes: 'string string? string?',
  text: ([all, between = ',', within = ':']) => `str_to_map(${all}, ${between}, ${within})`,
  as: (args, binder) => mapFrom(binder.call('$split_pairs', ...args), binder),
});

function lookUp([map, key]: Expression[], { call }: Binder): Expression {
  const entries = entriesOf(map);
  const matches = lambda([elementOf(entries)], (entry) => call('=', fieldAt(entry, 0), key));
  return fieldAt(
    template('find', elementOf(entries), [entries, matches], ([list, test]) => `list_filter(${list}, ${test})[1]`),
    1,
  );
}

scalar('element_at', arrayElementAt(true), { takes: 'map any', as: lookUp });
scalar('try_element_at', arrayElementAt(false), { takes: 'map any', as: lookUp });
