/**
 * Writes LZ4 blocks behind their length, as lz4-napi reads them. That package's own compressor frees each result only
 * when the event loop next turns, which in a task thread is after the task, so it would hold all that a task had written.
 */
const HASH_BITS = 13;
const MIN_MATCH = 4;
const MAX_DISTANCE = 0xffff;
/** The format wants no match to start in the last 12 bytes, or to reach into the last 5. */
const NO_MATCH_START = 12;
const NO_MATCH_END = 5;

const lastSeen = new Int32Array(1 << HASH_BITS);
let output = Buffer.alloc(0);

/** Writes what a length of 15 or more has beyond its half of the token. */
function writeLength(out: Buffer, start: number, length: number): number {
  let at = start;
  for (let rest = length - 15; rest >= 0; rest -= 255) out[at++] = Math.min(rest, 255);
  return at;
}

function writeLiterals(out: Buffer, start: number, input: Buffer, from: number, to: number): number {
  out[start] = Math.min(to - from, 15) << 4;
  let at = writeLength(out, start + 1, to - from);
  if (to - from > 48) return at + input.copy(out, at, from, to);
  for (let i = from; i < to; i++) out[at++] = input[i];
  return at;
}

/** The result is valid until the next call. */
export function compressLz4(input: Buffer): Buffer {
  const { length } = input;
  const most = length + Math.ceil(length / 255) + 20;
  if (output.length < most || output.length > 16 * most + 2 ** 20) output = Buffer.allocUnsafeSlow(most);
  const out = output;
  const words = new DataView(input.buffer, input.byteOffset, length);
  lastSeen.fill(0);
  let written = out.writeUInt32LE(length);
  let pending = 0;
  for (let at = 1, misses = 0; at < length - NO_MATCH_START; ) {
    const word = words.getInt32(at, true);
    const slot = Math.imul(word, 0x9e3779b1) >>> (32 - HASH_BITS);
    const distance = at - lastSeen[slot];
    lastSeen[slot] = at;
    if (distance > MAX_DISTANCE || words.getInt32(at - distance, true) !== word) {
      at += 1 + (misses++ >> 5); // ever faster through what does not compress
      continue;
    }
    let end = at + MIN_MATCH;
    while (end < length - NO_MATCH_END && input[end] === input[end - distance]) end++;
    const token = written;
    written = writeLiterals(out, token, input, pending, at);
    out[token] |= Math.min(end - at - MIN_MATCH, 15);
    out[written] = distance;
    out[written + 1] = distance >> 8;
    written = writeLength(out, written + 2, end - at - MIN_MATCH);
    at = pending = end;
    misses = 0;
  }
  return out.subarray(0, writeLiterals(out, written, input, pending, length));
}
