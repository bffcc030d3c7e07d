import { keysEqual } from './compare.ts';
import { hashKey } from './hash.ts';

const FIRST_BITS = 6;
const GOLDEN_RATIO = 0x9e3779b1;

/** A string of up to this many one-byte characters fits, behind a marker bit, in three integers. */
const LONGEST_PACKED = 11;

/** V8 copies shorter substrings; a longer one points into its parent, and keeps the whole of it alive. */
const SHORTEST_SLICE = 13;

/** How many keys are looked up together. */
export const KEY_BATCH = 256;

const INTEGER = 0;
const TEXT = 1;
const OTHER = 2;

/** Four integers for each key being looked up: its kind, then the integer, the packed string or the hash. */
const forms = new Int32Array(4 * KEY_BATCH + 4);
/** Where a single key's form goes. */
const SINGLE = 4 * KEY_BATCH;
const homes = new Int32Array(KEY_BATCH);

const mixed = (a: number, b: number, c: number) =>
  (a ^ (a >>> 15)) + Math.imul(b, 0x85ebca6b) + Math.imul(c, 0xc2b2ae35);

function describe(key: unknown, at: number): void {
  if (typeof key === 'string' && key.length <= LONGEST_PACKED && pack(key, at)) return;
  const isInteger = typeof key === 'number' && (key | 0) === key;
  forms[at + 1] = isInteger ? key : hashKey(key);
  forms[at] = isInteger ? INTEGER : OTHER;
}

function pack(key: string, at: number): boolean {
  let a = 1;
  let b = 0;
  let c = 0;
  for (let i = 0; i < key.length; i++) {
    const unit = key.charCodeAt(i);
    if (unit > 0xff) return false;
    c = (c << 8) | (b >>> 24);
    b = (b << 8) | (a >>> 24);
    a = (a << 8) | unit;
  }
  forms[at] = TEXT;
  forms[at + 1] = a;
  forms[at + 2] = b;
  forms[at + 3] = c;
  return true;
}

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
  /** What `readAhead` has read. Nothing needs it, but the reads would be optimised away without it. */
  warmed = 0;

  /** The key's number. A new key gets the next one. */
  add(key: unknown): number {
    describe(key, SINGLE);
    return this.locate(key, SINGLE, true);
  }

  /** The key's number, or -1. */
  find(key: unknown): number {
    describe(key, SINGLE);
    return this.locate(key, SINGLE, false);
  }

  /** `add` for many keys. */
  addAll(keys: readonly unknown[], numbers: Int32Array = new Int32Array(keys.length)): Int32Array {
    return this.locateAll(keys, numbers, true);
  }

  /** `find` for many keys. */
  findAll(keys: readonly unknown[]): Int32Array {
    return this.locateAll(keys, new Int32Array(keys.length), false);
  }

  /** Bytes held by the table itself, without the keys. */
  get overhead(): number {
    return this.slots.byteLength + this.textSlots.byteLength + 12 * this.keys.length;
  }

  private locateAll(keys: readonly unknown[], numbers: Int32Array, adding: boolean): Int32Array {
    for (let from = 0; from < keys.length; from += KEY_BATCH) {
      const count = Math.min(KEY_BATCH, keys.length - from);
      this.readAhead(keys, from, count);
      for (let i = 0; i < count; i++) numbers[from + i] = this.locate(keys[from + i], 4 * i, adding);
    }
    return numbers;
  }

  /** Describes some keys and reads their slots, in a loop so tight that the cache misses overlap. */
  private readAhead(keys: readonly unknown[], from: number, count: number): void {
    for (let i = 0; i < count; i++) describe(keys[from + i], 4 * i);
    for (let i = 0; i < count; i++) homes[i] = this.homeOf(4 * i);
    const { slots, textSlots } = this;
    let read = 0;
    for (let i = 0; i < count; i++) read ^= forms[4 * i] === TEXT ? textSlots[homes[i]] : slots[homes[i]];
    this.warmed = read & 1;
  }

  private homeOf(form: number): number {
    if (forms[form] !== TEXT) return (Math.imul(forms[form + 1], GOLDEN_RATIO) >>> this.shift) << 1;
    return (Math.imul(mixed(forms[form + 1], forms[form + 2], forms[form + 3]), GOLDEN_RATIO) >>> this.textShift) << 2;
  }

  private locate(key: unknown, form: number, adding: boolean): number {
    const kind = forms[form];
    if (kind === TEXT) return this.locateText(key, form, adding);
    const { slots } = this;
    const first = forms[form + 1];
    const mask = slots.length - 1;
    for (let at = this.homeOf(form); ; at = (at + 2) & mask) {
      const entry = slots[at + 1];
      if (entry === 0) return adding ? this.insert(key, first, at, kind === INTEGER ? 1 : -1) : -1;
      if (slots[at] !== first) continue;
      if (kind === INTEGER ? entry > 0 : entry < 0 && keysEqual(this.keys[-entry - 1], key)) return Math.abs(entry) - 1;
    }
  }

  private locateText(key: unknown, form: number, adding: boolean): number {
    const slots = this.textSlots;
    const mask = slots.length - 1;
    for (let at = this.homeOf(form); ; at = (at + 4) & mask) {
      if (slots[at] === forms[form + 1] && slots[at + 1] === forms[form + 2] && slots[at + 2] === forms[form + 3])
        return slots[at + 3] - 1;
      if (slots[at + 3] === 0) return adding ? this.insertText(key, form, at) : -1;
    }
  }

  private insert(key: unknown, first: number, at: number, sign: number): number {
    const count = this.keys.push(typeof key === 'string' && key.length >= SHORTEST_SLICE ? ` ${key}`.slice(1) : key);
    this.slots[at] = first;
    this.slots[at + 1] = sign * count;
    if ((count - this.texts) * 4 > this.slots.length) this.slots = doubled(this.slots, 2, --this.shift);
    return count - 1;
  }

  private insertText(key: unknown, form: number, at: number): number {
    const slots = this.textSlots;
    for (let i = 0; i < 3; i++) slots[at + i] = forms[form + 1 + i];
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
