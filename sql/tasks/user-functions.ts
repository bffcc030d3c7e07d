/** Users' functions, as DuckDB calls them. functions/user.ts says how the steps of an aggregate fit together. */
import { copyOf } from '../../core/algorithms/copy.ts';
import { taskHost } from '../../core/shared/task-host.ts';
import { SqlError } from '../errors.ts';
import type { UserFunction } from '../parser/syntax.ts';
import type { UserRole } from '../plan/plan.ts';
import { fromJs, toJs } from '../runtime/js-values.ts';
import type { DataType } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';

/** The states of one use of an aggregate function in one task. */
export interface States {
  slots: Map<string, number>;
  values: unknown[];
}

type Plain = (...args: unknown[]) => unknown;

export function userFunction(
  user: UserFunction,
  role: UserRole,
  types: DataType[],
  zone: string,
  statesOf: (instance: number) => States,
): (...args: Value[]) => Value {
  const convert = fromJs(user.returns, zone, `The result of ${user.name}`);
  const result = (value: unknown) => {
    if (value instanceof Promise)
      throw new SqlError(
        'UDF_RETURNED_PROMISE',
        `${user.name} returned a promise. Use df.rdd.mapAsync for async work.`,
      );
    return convert(value);
  };
  if (user.kind === 'scalar') {
    const inputs = types.map(toJs);
    return (...args) => result((user.code as Plain)(...args.map((arg, i) => inputs[i](arg))));
  }

  const code = user.code as { zero: unknown; reduce: Plain; merge: Plain; finish?: Plain };
  const zero = () => (typeof code.zero === 'function' ? code.zero() : copyOf(code.zero));
  const finish = (state: unknown) => result(code.finish ? code.finish(state) : state);
  const decode = (bytes: Value) => taskHost().decode([bytes as Uint8Array])[0];
  const reducing = (row: DataType) => {
    const inputs = row.kind === 'struct' ? row.fields.map(({ type }) => toJs(type)) : [];
    return (state: unknown, args: Value) =>
      defined(code.reduce(state, ...inputs.map((input, i) => input((args as Value[])[i]))), 'reduce');
  };
  const defined = (state: unknown, step: string) => {
    if (state === undefined)
      throw new SqlError(
        'UDAF_RETURNED_NOTHING',
        `The ${step} of ${user.name} returned undefined. It must return the state.`,
      );
    return state;
  };
  if (!('instance' in role)) {
    if (role.step === 'finish') return (state) => finish(state === null ? zero() : decode(state));
    const reduce = reducing(types[0].kind === 'array' ? types[0].element : types[0]);
    return (rows) => finish((rows as Value[]).reduce(reduce, zero()));
  }
  const { slots, values } = statesOf(role.instance);
  if (role.step === 'save')
    return (slot) => (slot === null ? null : Buffer.concat(taskHost().encode([values[slot as number]])));
  const add =
    role.step === 'add'
      ? reducing(types[1])
      : (state: unknown, other: Value) => defined(code.merge(state, decode(other)), 'merge');
  return (group, value) => {
    if (value === null) return null;
    let slot = slots.get(group as string);
    if (slot === undefined) {
      slots.set(group as string, (slot = values.length));
      values.push(role.step === 'add' ? add(zero(), value) : decode(value));
    } else {
      values[slot] = add(values[slot], value);
    }
    return slot;
  };
}
