import { keysEqual } from './compare.ts';
import { hashKey } from './hash.ts';

const FIRST_BITS = 6;
const GOLDEN_RATIO = 0x9e3779b1;

/** A string of up to this many one-byte characters fits, behind a marker bit, in three integers. */
const LONGEST_PACKED = 11;

/** V8 copies shorter substrings; a longer one points into its parent, and keeps the whole of it alive. */
const SHORTEST_SLICE = 13;

const mixed = (a: number, b: number, c: number) =>
  (a ^ (a >>> 15)) + Math.imul(b, 0x85ebca6b) + Math.imul(c, 0xc2b2ae35);

/**
 * Numbers distinct keys, compared by value, in the order in which they first appear. Callers keep values in an array
 * beside it. Unlike a Map, it finds or adds a key in one probe, and is not limited to 2^24 entries.
 *
 * A large table's time goes on cache misses. So integers and short strings are held whole in their slots, where they
 * are recognised without a visit to the key. Both arrays use open addressing, and a slot's last integer is the key's
 * number plus one, or zero if the slot is empty.
 */
export class KeyTable {
  readonly keys: unknown[] = [];
  /** Two integers a slot. The first is an integer key, or another key's hash, in which case the second is negated. */
  private slots = new Int32Array(2 << FIRST_BITS);
  private shift = 32 - FIRST_BITS;
  /** Four integers a slot. The first three are a packed string. */
  private textSlots = new Int32Array(4 << FIRST_BITS);
  private textShift = 32 - FIRST_BITS;
  private texts = 0;
  /** What `warm` has read. Nothing needs it, but the reads would be optimised away without it. */
  warmed = 0;

  /** The key's number. A new key gets the next one. */
  add(key: unknown): number {
    return this.locate(key, true);
  }

  /** The key's number, or -1. */
  find(key: unknown): number {
    return this.locate(key, false);
  }

  /** Brings the slots of integer keys into the processor's cache. In a loop this tight, their misses overlap. */
  warm(keys: readonly unknown[]): void {
    const { slots, shift } = this;
    if (shift > 17 || typeof keys[0] !== 'number') return;
    let read = 0;
    for (let i = 0; i < keys.length; i++) {
      const key = keys[i];
      if (typeof key === 'number') read ^= slots[(Math.imul(key, GOLDEN_RATIO) >>> shift) << 1];
    }
    this.warmed = read & 1;
  }

  /** Bytes held by the table itself, without the keys. */
  get overhead(): number {
    return this.slots.byteLength + this.textSlots.byteLength + 12 * this.keys.length;
  }

  private locate(key: unknown, adding: boolean): number {
    if (typeof key === 'string')
      return key.length <= LONGEST_PACKED ? this.locateText(key, adding) : this.locateByHash(key, adding);
    return typeof key === 'number' && (key | 0) === key
      ? this.locateInteger(key, adding)
      : this.locateByHash(key, adding);
  }

  private locateInteger(key: number, adding: boolean): number {
    const { slots } = this;
    const mask = slots.length - 1;
    for (let at = (Math.imul(key, GOLDEN_RATIO) >>> this.shift) << 1; ; at = (at + 2) & mask) {
      const entry = slots[at + 1];
      if (entry > 0 && slots[at] === key) return entry - 1;
      if (entry === 0) return adding ? this.insert(key, key, at, 1) : -1;
    }
  }

  private locateByHash(key: unknown, adding: boolean): number {
    const { slots, keys } = this;
    const hash = hashKey(key);
    const mask = slots.length - 1;
    for (let at = (Math.imul(hash, GOLDEN_RATIO) >>> this.shift) << 1; ; at = (at + 2) & mask) {
      const entry = slots[at + 1];
      if (entry < 0 && slots[at] === hash && keysEqual(keys[-entry - 1], key)) return -entry - 1;
      if (entry !== 0) continue;
      if (!adding) return -1;
      return this.insert(
        typeof key === 'string' && key.length >= SHORTEST_SLICE ? ` ${key}`.slice(1) : key,
        hash,
        at,
        -1,
      );
    }
  }

  private locateText(key: string, adding: boolean): number {
    let a = 1;
    let b = 0;
    let c = 0;
    for (let i = 0; i < key.length; i++) {
      const unit = key.charCodeAt(i);
      if (unit > 0xff) return this.locateByHash(key, adding);
      c = (c << 8) | (b >>> 24);
      b = (b << 8) | (a >>> 24);
      a = (a << 8) | unit;
    }
    const slots = this.textSlots;
    const mask = slots.length - 1;
    for (let at = (Math.imul(mixed(a, b, c), GOLDEN_RATIO) >>> this.textShift) << 2; ; at = (at + 4) & mask) {
      if (slots[at] === a && slots[at + 1] === b && slots[at + 2] === c) return slots[at + 3] - 1;
      if (slots[at + 3] === 0) return adding ? this.insertText(key, a, b, c, at) : -1;
    }
  }

  private insert(key: unknown, first: number, at: number, sign: number): number {
    const count = this.keys.push(key);
    this.slots[at] = first;
    this.slots[at + 1] = sign * count;
    if ((count - this.texts) * 4 > this.slots.length) this.slots = doubled(this.slots, 2, --this.shift);
    return count - 1;
  }

  private insertText(key: string, a: number, b: number, c: number, at: number): number {
    const slots = this.textSlots;
    slots[at] = a;
    slots[at + 1] = b;
    slots[at + 2] = c;
    slots[at + 3] = this.keys.push(key);
    if (++this.texts * 8 > slots.length) this.textSlots = doubled(slots, 4, --this.textShift);
    return this.keys.length - 1;
  }
}

function doubled(old: Int32Array, width: number, shift: number): Int32Array<ArrayBuffer> {
  const slots = new Int32Array(old.length * 2);
  const mask = slots.length - 1;
  for (let from = 0; from < old.length; from += width) {
    if (old[from + width - 1] === 0) continue;
    const hash = width === 2 ? old[from] : mixed(old[from], old[from + 1], old[from + 2]);
    let at = Math.imul(Math.imul(hash, GOLDEN_RATIO) >>> shift, width);
    while (slots[at + width - 1] !== 0) at = (at + width) & mask;
    for (let i = 0; i < width; i++) slots[at + i] = old[from + i];
  }
  return slots;
}
