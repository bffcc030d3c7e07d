/** Encoders for the types of fixed width. */
import { getLong, resize, setLong, wordsOf } from '../../columns.ts';
import { ENCODING, STREAM } from '../messages.ts';
import type { OrcColumn } from '../schema.ts';
import { type TimestampEncoder, timestampEncoder } from '../time.ts';
import { type ContentWriter, expectLayout, type WriteContext, withoutNulls, writeInts } from './content.ts';
import { Output } from './output.ts';
import { BitWriter, writeByteRuns, writeIntegers, writeVarint } from './runs.ts';

const UNVERSIONED = new Set(['boolean', 'byte', 'float', 'double']);

export function valueWriter({ kind, scale = 0 }: OrcColumn, { pack, timeZone }: WriteContext): ContentWriter {
  const [data, secondary] = [new Output(pack), new Output(pack)];
  const bits = kind === 'boolean' ? new BitWriter(data) : undefined;
  const clock =
    kind === 'timestamp' || kind === 'instant' ? timestampEncoder(kind === 'instant' ? 'UTC' : timeZone) : undefined;
  const range = { min: Number.POSITIVE_INFINITY, max: Number.NEGATIVE_INFINITY };
  return {
    write(column) {
      const { bytes, width, present } = expectLayout(column, 'fixed');
      const values = withoutNulls(bytes, width, present);
      if (bits) bits.write(values);
      else if (clock) writeTimestamps(data, secondary, wordsOf(values), clock);
      else if (kind === 'float' || kind === 'double') data.write(values);
      else if (kind === 'decimal') {
        writeDecimals(data, width < 8 ? resize(values, width, 8) : values, width === 16);
        writeInts(secondary, new Int32Array(values.length / width).fill(scale), true);
      } else {
        const words = wordsOf(resize(values, width, 8));
        widenRange(range, words);
        if (kind === 'byte') writeByteRuns(data, values);
        else writeIntegers(data, words, true);
      }
    },
    size: () => data.size + secondary.size,
    finish() {
      const streams: [number, Uint8Array[]][] = [[STREAM.data, (bits ?? data).finish()]];
      if (clock || kind === 'decimal') streams.push([STREAM.secondary, secondary.finish()]);
      return {
        encoding: { kind: UNVERSIONED.has(kind) ? ENCODING.direct : ENCODING.directV2, dictionarySize: undefined },
        streams,
        range: range.min <= range.max ? range : undefined,
      };
    },
  };
}

function widenRange(range: { min: number; max: number }, words: Int32Array): void {
  let { min, max } = range;
  for (let index = 0; index < words.length >> 1; index++) {
    const value = getLong(words, index);
    if (value < min) min = value;
    if (value > max) max = value;
  }
  Object.assign(range, { min, max });
}

function writeTimestamps(data: Output, secondary: Output, words: Int32Array, clock: TimestampEncoder): void {
  const [seconds, fractions] = [new Int32Array(words.length), new Int32Array(words.length)];
  for (let index = 0; index < words.length >> 1; index++) {
    // Division in two steps, each exact as a double.
    const high = Math.floor(words[2 * index + 1] / 1e6);
    const rest = (words[2 * index + 1] - high * 1e6) * 2 ** 32 + (words[2 * index] >>> 0);
    const low = Math.floor(rest / 1e6);
    let micros = rest - low * 1e6;
    let second = clock.storedOf(high * 2 ** 32 + low);
    // Readers expect Java's rounding towards zero. In the last second of 1969 that would lose the sign.
    if (second < 0 && micros >= 1000 && ++second === 0) micros -= 1e6;
    let zeros = micros === 0 ? 0 : 2;
    for (; micros !== 0 && micros % 10 === 0; zeros++) micros /= 10;
    setLong(seconds, index, second - clock.epoch);
    setLong(fractions, index, micros * 8 + zeros);
  }
  writeIntegers(data, seconds, true);
  writeIntegers(secondary, fractions, false);
}

function writeDecimals(data: Output, values: Uint8Array, wide: boolean): void {
  const words = wordsOf(values);
  const view = new DataView(values.buffer, values.byteOffset, values.length);
  data.reserve(values.length * 1.25);
  for (let at = 0; at < words.length; at += wide ? 4 : 2) {
    const sign = words[at + 1] >> 31;
    if (!wide || (words[at + 2] === sign && words[at + 3] === sign)) {
      writeVarint(data, words[at], words[at + 1], true);
      continue;
    }
    const value = (view.getBigInt64(4 * at + 8, true) << 64n) | view.getBigUint64(4 * at, true);
    let zigzag = (value << 1n) ^ (value >> 127n);
    for (; zigzag > 127n; zigzag >>= 7n) data.bytes[data.position++] = Number(zigzag & 127n) | 128;
    data.bytes[data.position++] = Number(zigzag);
  }
}
