/**
 * Users' functions. DuckDB has no aggregate UDFs, so a user's aggregate is built from scalar ones. For each row, `add`
 * folds the arguments into a state that JavaScript keeps for the row's group, and returns that state's slot. DuckDB
 * aggregates the slots, and once it has seen every row, `save` encodes the state in a group's slot.
 */
import type { UserFunction } from '../parser/syntax.ts';
import { identityOf, template } from '../plan/expressions.ts';
import type { Expression, Reducer, UserRole } from '../plan/plan.ts';
import { BINARY, INT, STRING } from '../types/data-type.ts';
import { collected } from './aggregates/basic.ts';
import { tuple } from './collections/structs.ts';
import type { AggregateSignature } from './table.ts';

const textOf = (user: UserFunction, args: Expression[]) => `${user.name}(${args.map(({ text }) => text).join(', ')})`;

function calling(user: UserFunction, role: UserRole, args: Expression[]): Expression {
  const types = args.map(({ type }) => type);
  const call = template(
    `user${identityOf(user)}`,
    user.returns,
    args,
    (written, writer) => `${writer.user(user, role, types, user.returns)}(${written.join(', ')})`,
  );
  return { ...call, text: textOf(user, args), opaque: true };
}

export const userScalar = (user: UserFunction, args: Expression[]): Expression => calling(user, { step: 'call' }, args);

export const userAggregate = (user: UserFunction): AggregateSignature => ({
  takes: 'any...',
  as(args, binder) {
    const row = tuple(...args);
    if (binder.windowed || binder.distinct) return calling(user, { step: 'fold' }, [collected(row, binder)]);
    const stateOf = (step: 'add' | 'merge'): Reducer => {
      const reducer: Reducer = {
        name: `${user.name}#${identityOf(user)}`,
        write([value], aggregating, { writer, keys, filter = 'true' }) {
          const instance = identityOf(reducer);
          // The sort key is DuckDB's own encoding of the keys, and equal where they are.
          const group =
            keys.length > 0
              ? `hex(create_sort_key(${keys.map((key) => `${key}, 'ASC NULLS LAST'`).join(', ')}))`
              : "''";
          const add = writer.user(user, { step, instance }, [STRING, step === 'add' ? row.type : BINARY], INT);
          const slot = aggregating('min', `CASE WHEN ${filter} THEN ${add}(${group}, ${value}) END`);
          return `${writer.user(user, { step: 'save', instance }, [INT], BINARY)}(${slot})`;
        },
      };
      return reducer;
    };
    const state = binder.reduce(Object.assign(stateOf('add'), { merge: stateOf('merge') }), BINARY, row);
    return calling(user, { step: 'finish' }, [state]);
  },
});
