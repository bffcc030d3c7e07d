import { int, literal, shared, template } from '../../plan/expressions.ts';
import type { Expression } from '../../plan/plan.ts';
import { compareValues } from '../../runtime/compare.ts';
import { widestType } from '../../types/coercion.ts';
import { BOOLEAN, isNested, VOID } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { differentTypes, wrongType } from '../binding.ts';
import { scalar } from '../table.ts';
import { checkOrderable } from './predicates.ts';

const NULL = literal(null, VOID);

const isCondition = (position: number, args: unknown[]) => position % 2 === 0 && position < args.length - 1;
const caseText = (args: string[]) =>
  `CASE ${args.map((arg, i) => `${isCondition(i, args) ? 'WHEN' : i % 2 ? 'THEN' : 'ELSE'} ${arg}`).join(' ')} END`;

scalar('case when', {
  takes: 'any any any...',
  text: caseText,
  as(given, binder) {
    const results = binder.unify(
      given.filter((_, i) => !isCondition(i, given)),
      'CASE',
    );
    const args = given.map((arg, i): Expression => {
      if (!isCondition(i, given)) return results[Math.floor(i / 2)];
      if (arg.type.kind !== 'boolean' && arg.type.kind !== 'void') throw wrongType('CASE', i, 'BOOLEAN', arg);
      return binder.cast(arg, BOOLEAN);
    });
    return template('case', results[0].type, args, (written) => `(${caseText(written)})`);
  },
});

scalar('if', {
  takes: 'any any any',
  as: (args, { call }) => call('case', ...args),
  text: (args) => `(IF(${args.join(', ')}))`,
});
scalar('coalesce', { takes: 'T T...', sql: (args) => `coalesce(${args.join(', ')})` });
scalar('nvl ifnull', { takes: 'any any', as: (args, { call }) => call('coalesce', ...args) });
scalar('nvl2', { takes: 'any any any', as: ([test, a, b], { call }) => call('case', call('isnotnull', test), a, b) });
scalar('nullif', {
  takes: 'any any',
  as: ([a, b], { call }) => shared(a, (once) => call('case', call('=', once, b), NULL, once)),
});
scalar('nullifzero', { takes: 'any', as: ([value], { call }) => call('nullif', value, int(0)) });
scalar('zeroifnull', { takes: 'any', as: ([value], { call }) => call('coalesce', value, int(0)) });
scalar('nanvl', { takes: 'double|float double|float', as: ([a, b], { call }) => call('case', call('isnan', a), b, a) });

for (const [name, sign] of Object.entries({ greatest: 1, least: -1 })) {
  scalar(name, {
    takes: 'any any any...',
    as(args, { call }) {
      const types = args.map(({ type }) => type);
      // Unlike in a comparison, a string does not give way to another type.
      if (!widestType(types, false)) throw differentTypes(name, types);
      return call(`$${name}`, ...args);
    },
  });
  scalar(`$${name}`, {
    takes: 'T T T...',
    returns([first]) {
      checkOrderable(first, name);
      return first.type;
    },
    nulls: true,
    sql: (args, { result }) => (isNested(result) ? undefined : `${name}(${args.join(', ')})`),
    js:
      () =>
      (...values: Value[]) =>
        values.reduce((best, value) =>
          best === null || (value !== null && sign * compareValues(value, best) > 0) ? value : best,
        ),
  });
}
