/** Stable sorting by key. Numbers and strings are sorted on 64-bit prefixes in typed arrays, with no comparisons. */
import { type Comparator, compareKeys } from '../../core/keys/compare.ts';

const RADIX_BITS = 11;
const RADIX = 1 << RADIX_BITS;
/** Below this, setting up the passes costs more than comparing. */
const SMALLEST_RADIX_SORT = 256;

interface Prefixes {
  high: Uint32Array;
  low: Uint32Array;
  /** Whether equal prefixes mean equal keys. */
  exact: boolean;
}

/** The indexes of `keys` in sorted order. Equal keys keep their order, also when descending. */
export function sortOrder(
  keys: readonly unknown[],
  compare: Comparator<unknown> | undefined,
  ascending: boolean,
): Uint32Array {
  const order = new Uint32Array(keys.length);
  for (let i = 0; i < order.length; i++) order[i] = i;
  const base = compare ?? compareKeys;
  const byKey = (a: number, b: number) => (ascending ? base(keys[a], keys[b]) : base(keys[b], keys[a])) || a - b;
  const prefixes = compare || keys.length < SMALLEST_RADIX_SORT ? undefined : prefixesOf(keys);
  if (!prefixes) return order.sort(byKey);

  const { high, low, exact } = prefixes;
  if (!ascending) for (let i = 0; i < keys.length; i++) [high[i], low[i]] = [~high[i], ~low[i]];
  const sorted = radixSort(radixSort(order, low), high);
  if (exact) return sorted;
  for (let from = 0, to = 1; from < sorted.length; from = to++) {
    const first = sorted[from];
    while (to < sorted.length && high[sorted[to]] === high[first] && low[sorted[to]] === low[first]) to++;
    if (to - from > 1) sorted.subarray(from, to).sort(byKey);
  }
  return sorted;
}

function prefixesOf(keys: readonly unknown[]): Prefixes | undefined {
  if (keys.every((key) => typeof key === 'number')) return numberPrefixes(keys);
  if (keys.every((key) => typeof key === 'string')) return stringPrefixes(keys);
  if (keys.every((key) => key instanceof Date)) return numberPrefixes(keys.map(Number));
  if (keys.every((key) => key instanceof Uint8Array)) return unitPrefixes(keys.length, 8, (i, at) => keys[i][at] ?? 0);
  const firsts = keys.every((key) => Array.isArray(key)) ? prefixesOf(keys.map(([first]) => first)) : undefined;
  return firsts && { ...firsts, exact: false };
}

function numberPrefixes(keys: readonly number[]): Prefixes {
  const [high, low] = [new Uint32Array(keys.length), new Uint32Array(keys.length)];
  if (keys.every((key) => (key | 0) === key)) {
    for (let i = 0; i < keys.length; i++) low[i] = keys[i] ^ 0x80000000;
    return { high, low, exact: true };
  }
  const bits = new DataView(new ArrayBuffer(8));
  for (let i = 0; i < keys.length; i++) {
    bits.setFloat64(0, keys[i] + 0); // adding zero turns -0 into 0
    // Flipping the sign bit, and every bit of a negative number, makes the bits sort as the numbers do.
    const flip = bits.getInt32(0) >> 31;
    const isNan = Number.isNaN(keys[i]);
    high[i] = isNan ? -1 : bits.getInt32(0) ^ (flip | 0x80000000);
    low[i] = isNan ? -1 : bits.getInt32(4) ^ flip;
  }
  return { high, low, exact: true };
}

function stringPrefixes(keys: readonly string[]): Prefixes {
  const [first] = keys;
  let shared = first.length;
  for (let i = 1; i < keys.length && shared > 0; i++) {
    let same = 0;
    while (same < shared && keys[i].charCodeAt(same) === first.charCodeAt(same)) same++;
    shared = same;
  }
  let seen = 0;
  const unitAt = (i: number, at: number) => {
    const unit = shared + at < keys[i].length ? keys[i].charCodeAt(shared + at) : 0;
    seen |= unit;
    return unit;
  };
  const narrow = unitPrefixes(keys.length, 8, unitAt);
  return seen < 256 ? narrow : unitPrefixes(keys.length, 16, unitAt);
}

function unitPrefixes(count: number, bits: 8 | 16, unitAt: (key: number, at: number) => number): Prefixes {
  const [high, low] = [new Uint32Array(count), new Uint32Array(count)];
  const units = 32 / bits;
  for (let i = 0; i < count; i++) {
    let first = 0;
    let second = 0;
    for (let at = 0; at < units; at++) {
      first = (first << bits) | unitAt(i, at);
      second = (second << bits) | unitAt(i, units + at);
    }
    high[i] = first;
    low[i] = second;
  }
  return { high, low, exact: false };
}

/** Stably reorders `order` by `column[index]`. The digits travel with the indexes, so each pass reads in sequence. */
function radixSort(order: Uint32Array, column: Uint32Array): Uint32Array {
  const count = order.length;
  let from: Uint32Array = order;
  let to: Uint32Array = new Uint32Array(count);
  let digits = new Uint32Array(count);
  let movedDigits = new Uint32Array(count);
  for (let i = 0; i < count; i++) digits[i] = column[order[i]];
  for (let shift = 0; shift < 32; shift += RADIX_BITS) {
    if (!radixPass(from, digits, to, movedDigits, shift)) continue;
    [from, to, digits, movedDigits] = [to, from, movedDigits, digits];
  }
  return from;
}

/** False if all keys have the same digit here, and nothing was moved. */
function radixPass(
  from: Uint32Array,
  digits: Uint32Array,
  to: Uint32Array,
  movedDigits: Uint32Array,
  shift: number,
): boolean {
  const starts = new Uint32Array(RADIX + 1);
  for (let i = 0; i < from.length; i++) starts[((digits[i] >>> shift) & (RADIX - 1)) + 1]++;
  if (starts.includes(from.length)) return false;
  for (let digit = 1; digit < RADIX; digit++) starts[digit] += starts[digit - 1];
  for (let i = 0; i < from.length; i++) {
    const at = starts[(digits[i] >>> shift) & (RADIX - 1)]++;
    to[at] = from[i];
    movedDigits[at] = digits[i];
  }
  return true;
}
