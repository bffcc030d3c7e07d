const float = new Float64Array(1);
const halves = new Int32Array(float.buffer);

/** Java's `String.hashCode`. */
export function hashString(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return hash;
}

/** Java's `hashCode` of an Integer, a Long or a Double, whichever holds the number. */
function hashNumber(value: number): number {
  if ((value | 0) === value) return value | 0;
  if (Number.isSafeInteger(value)) return value ^ Math.floor(value / 2 ** 32);
  if (Number.isNaN(value)) return 0x7ff80000;
  float[0] = value;
  return halves[0] ^ halves[1];
}

/** Spreads every bit of `hash` over the result (MurmurHash3's finaliser). */
export function scramble(hash: number): number {
  const first = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}

const chain = (hash: number, next: number) => scramble((Math.imul(hash, 31) + next) | 0);

/** A 32-bit hash that is the same in every process, and equal for keys that `keysEqual` calls equal. */
export function hashKey(key: unknown): number {
  if (typeof key === 'string') return hashString(key);
  if (typeof key === 'number') return hashNumber(key);
  if (typeof key === 'object') return key === null ? 0 : hashObject(key);
  if (typeof key === 'boolean') return key ? 1231 : 1237;
  if (typeof key === 'bigint') return Number(BigInt.asIntN(32, key ^ (key >> 32n)));
  return typeof key === 'symbol' ? hashString(key.description ?? '') : 0;
}

function hashObject(key: object): number {
  let hash = 1;
  if (Array.isArray(key)) {
    for (let i = 0; i < key.length; i++) hash = chain(hash, hashKey(key[i]));
  } else if (key instanceof Date) {
    hash = hashNumber(key.getTime());
  } else if (ArrayBuffer.isView(key)) {
    for (const element of elementsOf(key)) hash = (Math.imul(hash, 0x01000193) + hashKey(element)) | 0;
  } else if (key instanceof Set || key instanceof Map) {
    for (const member of key) hash = (hash + scramble(hashKey(member))) | 0;
  } else if (isTextual(key)) {
    hash = hashString(String(key));
  } else {
    const fields = key as Record<string, unknown>;
    for (const name of Object.keys(key)) hash = (hash + chain(hashString(name), hashKey(fields[name]))) | 0;
  }
  return hash;
}

/** Objects that have no fields, and whose text is their whole value. */
export const isTextual = (key: object): boolean =>
  key instanceof RegExp || key instanceof URL || key instanceof URLSearchParams;

export function elementsOf(view: ArrayBufferView): ArrayLike<unknown> & Iterable<unknown> {
  return view instanceof DataView
    ? new Uint8Array(view.buffer, view.byteOffset, view.byteLength)
    : (view as Uint8Array);
}
