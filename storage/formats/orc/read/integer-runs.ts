import { MAX_RUN, RUN, WIDTHS } from '../integer-format.ts';
import type { Input } from './input.ts';

/** 64-bit integers in either of ORC's run-length encodings. Each value is two words, low then high. */
export class IntegerRuns {
  private readonly run = new Int32Array(2 * MAX_RUN);
  private used = 0;
  private length = 0;

  constructor(
    private readonly input: Input,
    private readonly signed: boolean,
    private readonly version: 1 | 2,
  ) {}

  longs(count: number): Int32Array {
    const words = new Int32Array(2 * count);
    const { run } = this;
    for (let at = 0; at < words.length; ) {
      const step = 2 * this.advance(count - (at >> 1));
      const from = 2 * this.used - step;
      for (let index = 0; index < step; index++) words[at++] = run[from + index];
    }
    return words;
  }

  /** For values that fit 32 bits. */
  ints(count: number): Int32Array {
    const values = new Int32Array(count);
    const { run } = this;
    let stray = 0;
    for (let at = 0; at < count; ) {
      const step = this.advance(count - at);
      for (let index = 2 * (this.used - step), end = 2 * this.used; index < end; index += 2) {
        values[at++] = run[index];
        stray |= run[index + 1] ^ (run[index] >> 31);
        if (!this.signed) stray |= run[index + 1];
      }
    }
    if (stray !== 0) throw new Error('an integer is out of range');
    return values;
  }

  /** Steps over up to `wanted` values of the current run, and gives their number. */
  private advance(wanted: number): number {
    if (this.used === this.length) {
      this.length = this.version === 2 ? this.decodeRun() : this.decodeFirstVersionRun();
      this.used = 0;
    }
    const step = Math.min(wanted, this.length - this.used);
    this.used += step;
    return step;
  }

  private decodeFirstVersionRun(): number {
    const { input, run } = this;
    const header = input.byte();
    if (header >= 128) {
      for (let index = 0; index < 256 - header; index++) readVarint(input, run, index, this.signed);
      return 256 - header;
    }
    const delta = (input.byte() << 24) >> 24;
    readVarint(input, run, 0, this.signed);
    fillSteps(run, header + 3, delta, delta >> 31);
    return header + 3;
  }

  private decodeRun(): number {
    const { input, run } = this;
    const header = input.byte();
    const kind = header >> 6;
    if (kind === RUN.shortRepeat) {
      unpack(input, run, 0, 1, 8 * (((header >> 3) & 7) + 1));
      if (this.signed) unzigzag(run, 0, 1);
      fillSteps(run, (header & 7) + 3, 0, 0);
      return (header & 7) + 3;
    }
    const widthCode = (header >> 1) & 31;
    const length = (((header & 1) << 8) | input.byte()) + 1;
    if (kind === RUN.patchedBase) this.decodePatched(length, WIDTHS[widthCode]);
    else if (kind === RUN.delta) this.decodeDeltas(length, widthCode === 0 ? 0 : WIDTHS[widthCode]);
    else {
      unpack(input, run, 0, length, WIDTHS[widthCode]);
      if (this.signed) unzigzag(run, 0, length);
    }
    return length;
  }

  /** A first value, a first step, and the sizes of the later steps, which all go the same way. */
  private decodeDeltas(length: number, width: number): void {
    const { input, run } = this;
    readVarint(input, run, 0, this.signed);
    readVarint(input, run, 1, true);
    const falling = run[3] >> 31;
    fillSteps(run, width === 0 ? length : 2, run[2], run[3]);
    if (width === 0) return;
    if (length < 2) throw new Error('a run of integers is too short');
    unpack(input, run, 2, length - 2, width);
    // a - b is ~(~a + b), so one loop serves both directions.
    let low = run[2] ^ falling;
    let high = run[3] ^ falling;
    for (let at = 4; at < 2 * length; at += 2) {
      const next = (low + run[at]) | 0;
      high = (high + run[at + 1] + carry(low, next)) | 0;
      low = next;
      run[at] = low ^ falling;
      run[at + 1] = high ^ falling;
    }
  }

  /** Narrow offsets from a base, and a list of the high bits of the few that are wider. */
  private decodePatched(length: number, width: number): void {
    const { input, run } = this;
    const [third, fourth] = [input.byte(), input.byte()];
    const baseBits = 8 * ((third >> 5) + 1);
    const patchBits = WIDTHS[third & 31];
    const entryBits = WIDTHS.find((each) => each >= patchBits + (fourth >> 5) + 1);
    if (entryBits === undefined) throw new Error('a patch is wider than 64 bits');

    unpack(input, patchWords, 0, 1, baseBits);
    const magnitude = BigInt.asUintN(baseBits - 1, patches[0]);
    patches[0] = magnitude === patches[0] ? magnitude : -magnitude;
    const [baseLow, baseHigh] = [patchWords[0], patchWords[1]];

    unpack(input, run, 0, length, width);
    unpack(input, patchWords, 0, fourth & 31, entryBits);
    for (let entry = 0, index = 0; entry < (fourth & 31); entry++) {
      index += Number(patches[entry] >> BigInt(patchBits));
      if (index >= length) throw new Error('a patch lies outside its run');
      patches[entry] = BigInt.asUintN(patchBits, patches[entry]) << BigInt(width);
      run[2 * index] |= patchWords[2 * entry];
      run[2 * index + 1] |= patchWords[2 * entry + 1];
    }
    for (let at = 0; at < 2 * length; at += 2) {
      run[at] += baseLow;
      run[at + 1] += baseHigh + carry(baseLow, run[at]);
    }
  }
}

const patches = new BigUint64Array(32);
const patchWords = new Int32Array(patches.buffer);

const carry = (addend: number, total: number) => (total >>> 0 < addend >>> 0 ? 1 : 0);

/** Continues from the run's first value in equal steps. */
function fillSteps(run: Int32Array, length: number, stepLow: number, stepHigh: number): void {
  let low = run[0];
  let high = run[1];
  for (let at = 2; at < 2 * length; at += 2) {
    low = (low + stepLow) | 0;
    high = (high + stepHigh + carry(stepLow, low)) | 0;
    run[at] = low;
    run[at + 1] = high;
  }
}

function unzigzag(words: Int32Array, first: number, count: number): void {
  for (let at = 2 * first, end = at + 2 * count; at < end; at += 2) {
    const sign = -(words[at] & 1);
    words[at] = ((words[at] >>> 1) | (words[at + 1] << 31)) ^ sign;
    words[at + 1] = (words[at + 1] >>> 1) ^ sign;
  }
}

function readVarint(input: Input, words: Int32Array, index: number, signed: boolean): void {
  let low = 0;
  let high = 0;
  for (let shift = 0, byte = 128; byte >= 128; shift += 7) {
    if (shift > 63) throw new Error('an integer is longer than 64 bits');
    byte = input.byte();
    if (shift < 32) low |= (byte & 127) << shift;
    if (shift >= 28) high |= shift === 28 ? (byte & 127) >> 4 : (byte & 127) << (shift - 32);
  }
  words[2 * index] = low;
  words[2 * index + 1] = high;
  if (signed) unzigzag(words, index, 1);
}

/** Reads `count` big-endian values of `width` bits. Widths over 32 are whole bytes. */
function unpack(input: Input, words: Int32Array, first: number, count: number, width: number): void {
  const size = (count * width + 7) >> 3;
  input.need(size);
  const { bytes } = input;
  let from = input.position;
  input.position += size;
  const end = 2 * (first + count);
  if (width >= 32) {
    for (let at = 2 * first; at < end; at += 2) {
      let high = 0;
      for (let left = width; left > 32; left -= 8) high = (high << 8) | bytes[from++];
      words[at] = (bytes[from] << 24) | (bytes[from + 1] << 16) | (bytes[from + 2] << 8) | bytes[from + 3];
      words[at + 1] = high;
      from += 4;
    }
    return;
  }
  const mask = ~(-1 << width);
  let held = 0;
  let heldBits = 0;
  for (let at = 2 * first; at < end; at += 2) {
    let value = held;
    let missing = width - heldBits;
    for (; missing >= 8; missing -= 8) value = (value << 8) | bytes[from++];
    if (missing > 0) {
      held = bytes[from++];
      heldBits = 8 - missing;
      value = (value << missing) | (held >> heldBits);
    } else {
      heldBits = 0 - missing;
      value >>= heldBits;
    }
    words[at] = value & mask;
    words[at + 1] = 0;
  }
}
