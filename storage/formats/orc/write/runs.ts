/** The run-length encoders. No run spans two calls, so they keep no state. */
import { getLong } from '../../columns.ts';
import { MAX_RUN, RUN, WIDTHS } from '../integer-format.ts';
import type { Output } from './output.ts';

export function writeByteRuns(output: Output, values: Uint8Array): void {
  output.reserve(values.length + (values.length >> 6) + 2);
  const { bytes } = output;
  const repeatsAt = (at: number) =>
    at + 2 < values.length && values[at] === values[at + 1] && values[at] === values[at + 2];
  for (let start = 0, end = 0; start < values.length; start = end) {
    if (repeatsAt(start)) {
      while (end < values.length && end - start < 130 && values[end] === values[start]) end++;
      bytes[output.position++] = end - start - 3;
      bytes[output.position++] = values[start];
    } else {
      while (end < values.length && end - start < 128 && !repeatsAt(end)) end++;
      bytes[output.position++] = start - end;
      for (let at = start; at < end; at++) bytes[output.position++] = values[at];
    }
  }
}

/** Booleans, which fill bytes across calls. */
export class BitWriter {
  private current = 0;
  private bits = 0;

  constructor(private readonly output: Output) {}

  write(values: Uint8Array): void {
    const packed = new Uint8Array((this.bits + values.length) >> 3);
    let { current, bits } = this;
    for (let index = 0, at = 0; index < values.length; index++) {
      current = ((current << 1) | (values[index] ? 1 : 0)) & 255;
      bits = (bits + 1) & 7;
      if (bits === 0) packed[at++] = current;
    }
    this.current = current;
    this.bits = bits;
    writeByteRuns(this.output, packed);
  }

  finish(): Uint8Array[] {
    this.write(new Uint8Array((8 - this.bits) & 7));
    return this.output.finish();
  }
}

/** A stretch of equal steps is worth a run of its own from this length. */
const MIN_STEADY = 8;
/** Differences between values with a high word below this are exact as doubles. */
const EXACT_HIGH = 1 << 19;
/** Whole bytes, or whole values in a byte: these compress better than the tightest width. */
const ALIGNED_WIDTHS = [1, 2, 4, 8, 16, 24, 32, 40, 48, 56, 64];

const scratch = new Int32Array(2 * MAX_RUN);

/** Writes 64-bit values, two words each, in the second run-length encoding. */
export function writeIntegers(output: Output, words: Int32Array, signed: boolean): void {
  const count = words.length >> 1;
  /** The step from each value to the next. NaN, which equals nothing, where it might be inexact. */
  const steps = new Float64Array(count).fill(Number.NaN);
  for (let index = 0; index + 1 < count; index++) {
    const exact = Math.abs(words[2 * index + 1]) < EXACT_HIGH && Math.abs(words[2 * index + 3]) < EXACT_HIGH;
    if (exact) steps[index] = getLong(words, index + 1) - getLong(words, index);
    else if (words[2 * index] === words[2 * index + 2] && words[2 * index + 1] === words[2 * index + 3])
      steps[index] = 0;
  }
  let pending = 0;
  const flushTo = (end: number) => {
    for (; pending < end; pending = Math.min(pending + MAX_RUN, end))
      writeVaried(output, words, steps, pending, Math.min(MAX_RUN, end - pending), signed);
  };
  for (let start = 0; start < count; ) {
    let last = start;
    while (last - start < MAX_RUN - 1 && steps[last] === steps[start]) last++;
    if (last - start + 1 < MIN_STEADY) {
      start = Math.max(last, start + 1);
      continue;
    }
    flushTo(start);
    writeDeltaHead(output, words, start, last - start + 1, 0, steps[start], signed);
    pending = start = last + 1;
  }
  flushTo(count);
}

/** As steps if the values only rise or only fall, and else as they are. */
function writeVaried(
  output: Output,
  words: Int32Array,
  steps: Float64Array,
  start: number,
  length: number,
  signed: boolean,
) {
  const direction = steps[start] < 0 ? -1 : 1;
  let monotonic = length >= MIN_STEADY;
  for (let index = 0; monotonic && index < length - 1; index++) monotonic = steps[start + index] * direction >= 0;
  if (monotonic) {
    for (let index = 0; index < length - 2; index++) {
      const step = steps[start + index + 1] * direction;
      scratch[2 * index] = step;
      scratch[2 * index + 1] = step / 2 ** 32;
    }
    // In this kind of run, the code of width 1 means 0.
    const width = Math.max(2, widthOf(length - 2));
    writeDeltaHead(output, words, start, length, width, steps[start], signed);
    packScratch(output, length - 2, width);
    return;
  }
  for (let index = 0; index < length; index++)
    toScratch(index, words[2 * (start + index)], words[2 * (start + index) + 1], signed);
  const width = widthOf(length);
  writeHead(output, RUN.direct, length, width);
  packScratch(output, length, width);
}

function toScratch(index: number, low: number, high: number, zigzag: boolean): void {
  const sign = high >> 31;
  scratch[2 * index] = zigzag ? (low << 1) ^ sign : low;
  scratch[2 * index + 1] = zigzag ? ((high << 1) | (low >>> 31)) ^ sign : high;
}

function widthOf(count: number): number {
  let low = 0;
  let high = 0;
  for (let at = 0; at < 2 * count; at += 2) {
    low |= scratch[at];
    high |= scratch[at + 1];
  }
  const bits = high === 0 ? 32 - Math.clz32(low) : 64 - Math.clz32(high);
  return ALIGNED_WIDTHS.find((width) => width >= bits) ?? 64;
}

/** Also makes room for the whole run. */
function writeHead(output: Output, kind: number, length: number, width: number): void {
  output.reserve(22 + ((length * width + 7) >> 3));
  output.bytes[output.position++] = (kind << 6) | (Math.max(0, WIDTHS.indexOf(width)) << 1) | ((length - 1) >> 8);
  output.bytes[output.position++] = length - 1;
}

function writeDeltaHead(
  output: Output,
  words: Int32Array,
  start: number,
  length: number,
  width: number,
  step: number,
  signed: boolean,
) {
  writeHead(output, RUN.delta, length, width);
  writeVarint(output, words[2 * start], words[2 * start + 1], signed);
  writeVarint(output, step | 0, Math.floor(step / 2 ** 32), true);
}

/** The caller reserves 10 bytes. */
export function writeVarint(output: Output, lowWord: number, highWord: number, zigzag: boolean): void {
  const sign = highWord >> 31;
  let low = zigzag ? (lowWord << 1) ^ sign : lowWord;
  let high = zigzag ? ((highWord << 1) | (lowWord >>> 31)) ^ sign : highWord;
  while (high !== 0 || low >>> 7 !== 0) {
    output.bytes[output.position++] = low | 128;
    low = (low >>> 7) | (high << 25);
    high >>>= 7;
  }
  output.bytes[output.position++] = low;
}

function packScratch(output: Output, count: number, width: number): void {
  const { bytes } = output;
  let to = output.position;
  if (width >= 8) {
    for (let at = 0; at < 2 * count; at += 2) {
      let shift = width - 8;
      for (; shift >= 32; shift -= 8) bytes[to++] = scratch[at + 1] >> (shift - 32);
      for (; shift >= 0; shift -= 8) bytes[to++] = scratch[at] >> shift;
    }
  } else {
    for (let index = 0; index < count; to++) {
      let byte = 0;
      for (let shift = 8 - width; shift >= 0 && index < count; shift -= width) byte |= scratch[2 * index++] << shift;
      bytes[to] = byte;
    }
  }
  output.position = to;
}
