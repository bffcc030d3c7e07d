/** Checks of what plain JavaScript may pass to the API. Each gives its value back. */
import { inspect } from 'node:util';
import { SpindleError } from '../../protocol/errors.ts';

export function badArgument(what: string, expected: string, value: unknown): SpindleError {
  const shown =
    value instanceof Promise
      ? 'a Promise. Await it first'
      : inspect(value, { depth: 0, maxArrayLength: 4, maxStringLength: 40 });
  return new SpindleError('BAD_ARGUMENT', `${what} must be ${expected}, but is ${shown}.`);
}

export function aFunction<Fn>(fn: Fn, operator: string): Fn {
  if (typeof fn === 'function') return fn;
  throw badArgument(`The argument of ${operator}`, 'a function', fn);
}

export function aCount(count: number, what: string): number {
  if (Number.isSafeInteger(count) && count >= 0) return count;
  throw badArgument(what, 'a whole number of 0 or more', count);
}

export function aPath<Path extends string | readonly string[]>(path: Path, operator: string): Path {
  if ([path].flat().every((each) => typeof each === 'string')) return path;
  throw badArgument(`The path given to ${operator}`, 'a string', path);
}
