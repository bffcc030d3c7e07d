import { SqlError } from '../errors.ts';
import { contains, evaluate } from '../plan/expressions.ts';
import type { Expression } from '../plan/plan.ts';
import { columnsIn } from '../plan/plans.ts';
import { widestType } from '../types/coercion.ts';
import type { Value } from '../types/value.ts';
import { bindScalar, differentTypes } from './binding.ts';
import './builtins.ts';
import { cast } from './cast.ts';
import { type Binder, FUNCTIONS } from './table.ts';

export const isConstant = (value: Expression): boolean =>
  columnsIn(value).length === 0 &&
  !contains(value, (part) =>
    part.kind === 'call' ? Boolean(part.volatile || part.opaque) : !['literal', 'lambda', 'column'].includes(part.kind),
  );

/** `compute` finds a constant that only DuckDB can. */
export function newBinder(
  session: Pick<Binder, 'zone' | 'settings' | 'now' | 'database'>,
  compute: (constant: Expression) => Value,
): Binder {
  const binder: Binder = {
    ...session,
    call(name, ...args) {
      const definition = FUNCTIONS.get(name);
      if (definition?.kind === 'higher-order') return definition.bind(args, binder);
      if (definition?.kind !== 'scalar') throw new Error(`There is no scalar function ${name}`);
      return bindScalar(name, definition.signatures, args, binder);
    },
    cast: (value, type, orNull) => cast(value, type, session.zone, orNull),
    unify(values, what) {
      const types = values.map(({ type }) => type);
      const common = widestType(types);
      if (!common) throw differentTypes(what, types);
      return values.map((value) => binder.cast(value, common));
    },
    constant(value, what) {
      if (!isConstant(value))
        throw new SqlError('DATATYPE_MISMATCH.NON_FOLDABLE_INPUT', `${what} must be a constant, but is ${value.text}.`);
      const known = evaluate(value);
      return known === undefined ? compute(value) : known;
    },
  };
  return binder;
}
