/** For signatures whose last parameters are optional, and for functions that have a `try_` form. */
import { SqlError } from '../errors.ts';
import type { Value } from '../types/value.ts';
import type { Signature } from './table.ts';

/** Spark names a column with the defaults of the arguments that were left out. */
export const showingDefaults =
  (required: number, ...defaults: string[]): Signature['text'] =>
  (args, name) =>
    `${name}(${[...args, ...defaults.slice(args.length - required)].join(', ')})`;

/** Gives NULL where the function fails for a value. A fault in the query itself, such as a bad pattern, still fails. */
export function orNull(signature: Signature): Signature {
  const { js } = signature;
  if (!js) return signature;
  return {
    ...signature,
    sql: undefined,
    js(call) {
      const run = js(call) as (...args: Value[]) => Value;
      return (...args: Value[]) => {
        try {
          return run(...args);
        } catch (error) {
          if (error instanceof SqlError && !/PATTERN|INVALID_FORMAT|UNSUPPORTED/.test(error.code)) return null;
          throw error;
        }
      };
    },
  };
}

/** Keeps the last result, for a pattern that is nearly always the same in each row. */
export function rememberLast<T>(make: (key: string) => T): (key: string) => T {
  let last: { key: string; value: T } | undefined;
  return (key) => {
    if (last?.key !== key) last = { key, value: make(key) };
    return last.value;
  };
}
