import { keysEqual } from './compare.ts';
import { hashKey, hashString } from './hash.ts';

const FIRST_BITS = 6;
const GOLDEN_RATIO = 0x9e3779b1;

/** V8 copies shorter substrings; a longer one points into its parent, and keeps the whole of it alive. */
const SHORTEST_SLICE = 13;

/**
 * Numbers distinct keys, compared by value, in the order in which they first appear. Callers keep values in an array
 * beside it. Unlike a Map, it finds or adds a key in one probe, and is not limited to 2^24 entries.
 */
export class KeyTable {
  readonly keys: unknown[] = [];
  /** Open addressing. Each slot is a hash, then the key's number plus one; zero marks an empty slot. */
  private slots = new Int32Array(2 << FIRST_BITS);
  private shift = 32 - FIRST_BITS;

  /** The key's number. A new key gets the next one. */
  add(key: unknown): number {
    const hash = typeof key === 'string' ? hashString(key) : hashKey(key);
    const at = this.probe(key, hash);
    const entry = this.slots[at + 1];
    return entry === 0 ? this.insert(key, hash, at) : entry - 1;
  }

  /** The key's number, or -1. */
  find(key: unknown): number {
    return this.slots[this.probe(key, hashKey(key)) + 1] - 1;
  }

  /** Bytes held by the table itself, without the keys. */
  get overhead(): number {
    return this.slots.byteLength + 12 * this.keys.length;
  }

  private probe(key: unknown, hash: number): number {
    const { slots, keys } = this;
    const mask = slots.length - 1;
    for (let at = (Math.imul(hash, GOLDEN_RATIO) >>> this.shift) << 1; ; at = (at + 2) & mask) {
      const entry = slots[at + 1];
      if (entry === 0) return at;
      if (slots[at] !== hash) continue;
      const other = keys[entry - 1];
      if (other === key || (typeof key !== 'string' && keysEqual(other, key))) return at;
    }
  }

  private insert(key: unknown, hash: number, at: number): number {
    const count = this.keys.push(typeof key === 'string' && key.length >= SHORTEST_SLICE ? ` ${key}`.slice(1) : key);
    this.slots[at] = hash;
    this.slots[at + 1] = count;
    if (count * 4 > this.slots.length) this.grow();
    return count - 1;
  }

  private grow(): void {
    const old = this.slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - 1;
    const shift = --this.shift;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let at = (Math.imul(old[from], GOLDEN_RATIO) >>> shift) << 1;
      while (slots[at + 1] !== 0) at = (at + 2) & mask;
      slots[at] = old[from];
      slots[at + 1] = old[from + 1];
    }
    this.slots = slots;
  }
}
