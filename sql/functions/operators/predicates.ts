import { SqlError } from '../../errors.ts';
import { int, shared, template } from '../../plan/expressions.ts';
import type { Expression } from '../../plan/plan.ts';
import { sortable } from '../../runtime/compare.ts';
import { isOrderable, namedLike } from '../../types/coercion.ts';
import { BOOLEAN, isFloating, isIntegral, typeSql } from '../../types/data-type.ts';
import { folded } from '../binding.ts';
import { type Binder, scalar } from '../table.ts';
import { decimalTypeOf } from './arithmetic.ts';

export function checkOrderable(value: Expression, use: string): void {
  if (isOrderable(value.type)) return;
  const message = `${value.text} is ${typeSql(value.type)}, which has no order, so it cannot be used in ${use}.`;
  throw new SqlError('DATATYPE_MISMATCH.INVALID_ORDERING_TYPE', message);
}

/** A CHAR column ends in blanks, which its files may lack. It is compared with literals and other CHARs at the longest's length. */
function padded(values: Expression[], { call }: Binder): Expression[] {
  const lengths = values.map((value) =>
    value.kind === 'column'
      ? value.charLength
      : value.kind === 'literal' && typeof value.value === 'string'
        ? [...value.value].length
        : undefined,
  );
  if (lengths.includes(undefined) || !values.some(({ kind }) => kind === 'column')) return values;
  const longest = Math.max(...(lengths as number[]));
  return values.map((value, i) =>
    lengths[i] === longest && value.kind === 'literal' ? value : folded(call('rpad', value, int(longest))),
  );
}

/** Casts values to the type that they are compared in. */
export function comparable(values: Expression[], binder: Binder, use: string): Expression[] {
  const hasDecimal = values.some(({ type }) => type.kind === 'decimal');
  const sized = padded(values, binder).map((value) =>
    binder.cast(
      value,
      hasDecimal && isIntegral(value.type) ? decimalTypeOf(value) : namedLike(value.type, values[0].type),
    ),
  );
  const unified = binder.unify(sized, use);
  if (unified[0].type.kind !== 'interval' || !use.includes('=')) checkOrderable(unified[0], use);
  return unified;
}

for (const [names, operator] of Object.entries({
  '=': '=',
  '<=> equal_null': 'IS NOT DISTINCT FROM',
  '<': '<',
  '<=': '<=',
  '>': '>',
  '>=': '>=',
})) {
  const symbol = names.split(' ')[0];
  scalar(names, {
    takes: 'any any',
    text: ([a, b], name) => (name === symbol ? `(${a} ${name} ${b})` : `${name}(${a}, ${b})`),
    as(given, binder) {
      const args = comparable(given, binder, symbol);
      return template(symbol, BOOLEAN, args, (sides, { variable }) => {
        const [a, b] =
          symbol === '=' || symbol === '<=>' ? sides : sides.map((side) => sortable(side, args[0].type, variable));
        return `(${a} ${operator} ${b})`;
      });
    },
  });
}

for (const name of ['and', 'or']) {
  const keyword = name.toUpperCase();
  const join = ([a, b]: string[]) => `${a} ${keyword} ${b}`;
  scalar(name, { takes: 'boolean boolean', sql: join, text: (args) => `(${join(args)})` });
}

scalar('not', { takes: 'boolean', sql: ([value]) => `NOT ${value}`, text: ([value]) => `(NOT ${value})` });

for (const [name, test] of Object.entries({ isnull: 'IS NULL', isnotnull: 'IS NOT NULL' }))
  scalar(name, {
    takes: 'any',
    returns: BOOLEAN,
    sql: ([value]) => `${value} ${test}`,
    text: ([value]) => `(${value} ${test})`,
  });

scalar('isnan', {
  takes: 'double|float',
  returns: BOOLEAN,
  sql: ([value], { types }) => (isFloating(types[0]) ? `coalesce(isnan(${value}), false)` : 'false'),
});

const within = ([value, ...list]: string[]) => `(${value} IN (${list.join(', ')}))`;
scalar('in', {
  takes: 'any any any...',
  text: within,
  as: (args, binder) => template('in', BOOLEAN, comparable(args, binder, 'IN'), within),
});

scalar('between', {
  takes: 'any any any',
  as: ([value, low, high], { call }) =>
    shared(value, (once) => call('and', call('>=', once, low), call('<=', once, high))),
});

function likePattern(pattern: string, escaper: string, flags: string): RegExp {
  const invalid = (why: string) => new SqlError('INVALID_FORMAT', `The LIKE pattern '${pattern}' ${why}.`);
  if ([...escaper].length !== 1) throw invalid('needs an ESCAPE of one character');
  const quoted = (character: string) => character.replace(/[\\^$.*+?()[\]{}|/]/, '\\$&');
  const characters = [...pattern];
  let source = '';
  for (let at = 0; at < characters.length; at++) {
    const character = characters[at];
    if (character !== escaper) source += character === '%' ? '.*' : character === '_' ? '.' : quoted(character);
    else if (['%', '_', escaper].includes(characters[++at])) source += quoted(characters[at]);
    else throw invalid(`has an escape character that is not before %, _ or itself`);
  }
  return new RegExp(`^${source}$`, flags);
}

for (const name of ['like', 'ilike']) {
  scalar(name, {
    takes: 'string string string?',
    returns: BOOLEAN,
    text: ([value, pattern]) => (name === 'like' ? `${value} LIKE ${pattern}` : `ilike(${value}, ${pattern})`),
    sql: ([value, pattern], { args }) =>
      args.length === 2 && args[1].kind === 'literal' && !String(args[1].value).includes('\\')
        ? `${value} ${name} ${pattern}`
        : undefined,
    js() {
      let last: { key: string; pattern: RegExp } | undefined;
      return (value: string, pattern: string, escaper = '\\') => {
        const key = escaper + pattern;
        if (last?.key !== key) last = { key, pattern: likePattern(pattern, escaper, name === 'like' ? 'su' : 'isu') };
        return last.pattern.test(value);
      };
    },
  });
}
