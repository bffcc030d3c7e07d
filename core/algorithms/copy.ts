import { construct, recipeFor } from '../closure/snapshotter.ts';

const isData = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** A deep copy in which instances keep their classes. */
export function copyOf<T>(value: T, copies = new Map<object, unknown>()): T {
  if (!isData(value)) return value;
  if (copies.has(value)) return copies.get(value) as T;
  if (Buffer.isBuffer(value)) return Buffer.from(value) as T;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return structuredClone(value);
  const copy = Object.setPrototypeOf(emptyLike(value), Object.getPrototypeOf(value));
  copies.set(value, copy);
  if (value instanceof Set) for (const member of value) copy.add(copyOf(member, copies));
  if (value instanceof Map) for (const [key, item] of value) copy.set(copyOf(key, copies), copyOf(item, copies));
  for (const [name, field] of Object.entries(value)) {
    Object.defineProperty(copy, name, {
      value: copyOf(field, copies),
      writable: true,
      enumerable: true,
      configurable: true,
    });
  }
  return copy;
}

function emptyLike(value: object): object {
  if (Array.isArray(value)) return [];
  if (value instanceof Set) return new Set();
  if (value instanceof Map) return new Map();
  const recipe = recipeFor(value);
  return recipe ? construct(recipe) : {};
}

/** An aggregation's first step for a key: `add` on a fresh copy of `zero`. Flat zeros take the quickest copy there is. */
export function startingFrom<U, V>(given: U, add: (sum: U, value: V) => U): (value: V) => U {
  const zero = copyOf(given);
  if (!isData(zero)) return (value) => add(zero, value);
  const flat = !Object.values(zero).some(isData);
  const prototype = Object.getPrototypeOf(zero);
  if (flat && prototype === Array.prototype) return (value) => add((zero as unknown[]).slice() as U, value);
  if (flat && prototype === Object.prototype) return (value) => add({ ...zero }, value);
  if (prototype === Set.prototype && (zero as unknown as Set<V>).size === 0)
    return (value) => add(new Set() as U, value);
  return (value) => add(copyOf(zero), value);
}
