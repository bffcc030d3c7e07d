import { elementsOf, isTextual } from './hash.ts';

export type Comparator<T> = (a: T, b: T) => number;

/** Equality by value. `NaN` equals itself, `0` equals `-0`, and values of different types differ. */
export function keysEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return Object.is(a, b);
  if (Array.isArray(a)) return Array.isArray(b) && sameElements(a, b);
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b) && !(isPlain(a) && isPlain(b))) return false;
  if (ArrayBuffer.isView(a) || a instanceof Date || a instanceof Set || a instanceof Map || isTextual(a)) {
    return compareKeys(a, b) === 0;
  }
  const names = Object.keys(a);
  const [left, right] = [a as Record<string, unknown>, b as Record<string, unknown>];
  return (
    names.length === Object.keys(b).length &&
    names.every((name) => Object.hasOwn(b, name) && keysEqual(left[name], right[name]))
  );
}

function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

function sameElements(a: unknown[], b: unknown[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (!keysEqual(a[i], b[i])) return false;
  return true;
}

/** Values of different kinds sort in this order. */
function rank(value: unknown): number {
  if (value === undefined) return 0;
  if (value === null) return 1;
  if (typeof value === 'boolean') return 2;
  if (typeof value === 'number' || typeof value === 'bigint') return 3;
  if (typeof value === 'string') return 4;
  if (value instanceof Date) return 5;
  if (Array.isArray(value)) return 6;
  if (ArrayBuffer.isView(value)) return 7;
  return 8;
}

const order = <T>(a: T, b: T) => (a < b ? -1 : a > b ? 1 : 0);

/** As in Spark, `NaN` is greater than every other number. */
const compareNumbers = (a: number, b: number) => order(a, b) || Number(Number.isNaN(a)) - Number(Number.isNaN(b));

/**
 * The natural order. Strings compare by UTF-16 code unit, as in Java, and arrays element by element.
 * An object with a `compareTo` method orders itself.
 */
export function compareKeys(a: unknown, b: unknown): number {
  if (typeof a === 'number' && typeof b === 'number') return compareNumbers(a, b);
  if (typeof a === 'string' && typeof b === 'string') return a === b ? 0 : a < b ? -1 : 1;
  const kind = rank(a);
  if (kind !== rank(b)) return kind - rank(b);
  if (kind === 3) return compareNumbers(a as number, b as number) || order(typeof a, typeof b);
  if (kind < 3) return order(a, b);
  if (kind === 5) return compareNumbers(Number(a), Number(b));
  if (kind === 6) return compareElements(a as unknown[], b as unknown[]);
  if (a instanceof Uint8Array && b instanceof Uint8Array) return Buffer.compare(a, b);
  if (kind === 7) return compareElements(elementsOf(a as Uint8Array), elementsOf(b as Uint8Array));
  const { compareTo } = a as { compareTo?: unknown };
  return typeof compareTo === 'function' ? compareTo.call(a, b) : compareElements(contentsOf(a), contentsOf(b));
}

function contentsOf(value: unknown): unknown[] {
  if (typeof value !== 'object' || value === null || isTextual(value)) return [String(value)];
  const members = value instanceof Set || value instanceof Map ? [...value] : Object.entries(value);
  return members.sort(compareKeys);
}

function compareElements(a: ArrayLike<unknown>, b: ArrayLike<unknown>): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const difference = compareKeys(a[i], b[i]);
    if (difference !== 0) return difference;
  }
  return a.length - b.length;
}
