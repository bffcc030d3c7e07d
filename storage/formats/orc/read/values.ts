/** Decoders of a column's values where they are not null, for the types of fixed width. */
import { bytesOf, getLong, resize, setLong } from '../../columns.ts';
import { STREAM } from '../messages.ts';
import { type OrcColumn, widthOf } from '../schema.ts';
import { fromJulianDay, type TimestampDecoder, timestampDecoder } from '../time.ts';
import { BitRuns, ByteRuns } from './byte-runs.ts';
import type { Stripe } from './stripe.ts';

export type ReadValues = (count: number) => Uint8Array;

export function valueReader(column: OrcColumn, stripe: Stripe): ReadValues {
  const data = () => stripe.input(column, STREAM.data);
  const integers = () => stripe.integers(column, STREAM.data, true);
  switch (column.kind) {
    case 'boolean':
    case 'byte': {
      const runs = column.kind === 'byte' ? new ByteRuns(data()) : new BitRuns(data());
      return (count) => runs.read(count);
    }
    case 'short':
    case 'int': {
      const runs = integers();
      return (count) => resize(bytesOf(runs.ints(count)), 4, widthOf(column));
    }
    case 'long': {
      const runs = integers();
      return (count) => bytesOf(runs.longs(count));
    }
    case 'date': {
      const runs = integers();
      return (count) => {
        const days = runs.ints(count);
        if (stripe.julian) for (let index = 0; index < count; index++) days[index] = fromJulianDay(days[index]);
        return bytesOf(days);
      };
    }
    case 'float':
    case 'double': {
      const input = data();
      return (count) => input.take(count * widthOf(column)).slice();
    }
    case 'timestamp':
      return timestampReader(column, stripe, timestampDecoder(stripe.writerZone, stripe.readerZone, stripe.julian));
    case 'instant':
      return timestampReader(column, stripe, timestampDecoder('UTC', 'UTC', stripe.julian));
    case 'decimal':
      return decimalReader(column, stripe);
    default:
      throw new Error(`a ${column.kind} has no fixed width`);
  }
}

/** Nanoseconds are stored without their trailing zeros, whose number is in the low three bits. */
const NANO_FACTORS = [1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8];
/** Up to here, microseconds are exact as doubles. */
const EXACT_SECONDS = 9e9;

function timestampReader(column: OrcColumn, stripe: Stripe, clock: TimestampDecoder): ReadValues {
  const secondRuns = stripe.integers(column, STREAM.data, true);
  const nanoRuns = stripe.integers(column, STREAM.secondary, false);
  return (count) => {
    const words = secondRuns.longs(count);
    const longs = new BigInt64Array(words.buffer);
    const fractions = nanoRuns.longs(count);
    for (let index = 0; index < count; index++) {
      const low = fractions[2 * index];
      const nanos = ((low >>> 3) | (fractions[2 * index + 1] << 29)) * NANO_FACTORS[low & 7];
      let seconds = getLong(words, index) + clock.epoch;
      // Java's writer rounds milliseconds towards zero, so before 1970 it stores the second after the instant.
      if (seconds < 0 && nanos > 999_999) seconds--;
      seconds = clock.instantOf(seconds);
      const micros = Math.floor(nanos / 1000);
      if (Math.abs(seconds) < EXACT_SECONDS) setLong(words, index, seconds * 1e6 + micros);
      else longs[index] = BigInt(seconds) * 1_000_000n + BigInt(micros);
    }
    return bytesOf(words);
  };
}

const POWERS = Array.from({ length: 16 }, (_, exponent) => Number(`1e${exponent}`));
/** Seven groups of seven bits are exact as a double. */
const EXACT_GROUPS = 128 ** 7;

/** Each value is a zigzag varint of any length, with a scale of its own. */
function decimalReader(column: OrcColumn, stripe: Stripe): ReadValues {
  const input = stripe.input(column, STREAM.data);
  const scaleRuns = stripe.integers(column, STREAM.secondary, true);
  const { precision = 38, scale = 0 } = column;
  const longsEach = widthOf(column) / 8;
  const limit = 10n ** BigInt(precision);
  const exactLimit = Math.min(Number(limit), Number.MAX_SAFE_INTEGER);
  return (count) => {
    const scales = scaleRuns.ints(count);
    const longs = new BigInt64Array(count * longsEach);
    const words = new Int32Array(longs.buffer);
    for (let index = 0; index < count; index++) {
      const at = index * longsEach;
      const missingDigits = scale - scales[index];
      let zigzag = 0;
      let byte = 128;
      for (let weight = 1; byte >= 128 && weight < EXACT_GROUPS; weight *= 128) {
        byte = input.byte();
        zigzag += (byte & 127) * weight;
      }
      if (byte < 128 && missingDigits >= 0 && missingDigits < POWERS.length) {
        const value = (zigzag & 1 ? -(zigzag + 1) / 2 : zigzag / 2) * POWERS[missingDigits];
        if (Math.abs(value) < exactLimit) {
          setLong(words, at, value);
          if (longsEach === 2) setLong(words, at + 1, value < 0 ? -1 : 0);
          continue;
        }
      }
      let wide = BigInt(zigzag);
      for (let shift = 49n; byte >= 128 && shift < 140n; shift += 7n) {
        byte = input.byte();
        wide |= BigInt(byte & 127) << shift;
      }
      const value = byte < 128 && Math.abs(missingDigits) <= 76 ? rescale(unzigzag(wide), missingDigits) : limit;
      if (value >= limit || value <= -limit) throw new Error(`a value does not fit decimal(${precision},${scale})`);
      longs[at] = value;
      if (longsEach === 2) longs[at + 1] = value >> 64n;
    }
    return bytesOf(longs);
  };
}

const unzigzag = (value: bigint) => (value >> 1n) ^ -(value & 1n);

function rescale(value: bigint, digits: number): bigint {
  const factor = 10n ** BigInt(Math.abs(digits));
  return digits >= 0 ? value * factor : (value + (value < 0n ? -factor : factor) / 2n) / factor;
}
