/** Estimates of heap use. They look only at the data, never at the heap, so a task spills alike on every attempt. */

const SAMPLES = 8;
const MAX_DEPTH = 8;
/** Cyclic and very wide values are cut off after this many parts. */
const MAX_PARTS = 2000;
const POINTER = 8;

let partsLeft = 0;

/** Bytes that `value` keeps alive, with the slot that points to it. */
export function sizeOf(value: unknown): number {
  partsLeft = MAX_PARTS;
  return measure(value, 0);
}

function measure(value: unknown, depth: number): number {
  switch (typeof value) {
    case 'string':
      return POINTER + 24 + value.length * (value.length < 4096 && /[\u0100-\uffff]/.test(value) ? 2 : 1);
    case 'number':
      return POINTER + ((value | 0) === value ? 0 : 16);
    case 'bigint':
      return POINTER + 24;
    case 'object':
      return (
        POINTER + (value === null ? 0 : depth === MAX_DEPTH || partsLeft-- <= 0 ? 64 : measureObject(value, depth + 1))
      );
    default:
      return POINTER;
  }
}

function measureObject(value: object, depth: number): number {
  if (Array.isArray(value)) return 48 + sampled(value, depth, SAMPLES);
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return 112 + value.byteLength;
  if (value instanceof Map || value instanceof Set) {
    const first = [];
    for (const member of value) if (first.push(member) === SAMPLES) break;
    return 160 + value.size * (24 + sampled(first, depth, SAMPLES) / Math.max(1, first.length));
  }
  return value instanceof Date ? 96 : 32 + sampled(Object.values(value), depth, 64);
}

function sampled(items: readonly unknown[], depth: number, samples: number): number {
  const count = Math.min(items.length, samples);
  let total = 0;
  for (let i = 0; i < count; i++) total += measure(items[Math.floor((i * items.length) / count)], depth);
  return count === 0 ? 0 : (total / count) * items.length;
}

/** Bytes that the elements of a long array keep alive, from an even sample. */
export function sizeOfAll(items: readonly unknown[]): number {
  const count = Math.min(items.length, 32);
  let total = 0;
  for (let i = 0; i < count; i++) total += sizeOf(items[Math.floor(((i + 0.5) * items.length) / count)]);
  return count === 0 ? 0 : (total / count) * items.length;
}

const MAX_FUEL = 32_768;
const BYTES_BETWEEN_CHECKS = 2 << 20;

/** How many more records a holder may take before it measures itself again, given what it has taken so far. */
export const fuelFor = (records: number, bytes: number): number =>
  Math.max(1, Math.min(MAX_FUEL, records, Math.floor((BYTES_BETWEEN_CHECKS * records) / Math.max(1, bytes))));
