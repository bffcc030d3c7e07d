/** Bitmaps for counting distinct whole numbers. Each number has a bucket, and one bit in that bucket's bitmap. */
import { SqlError } from '../../errors.ts';
import { BIGINT, BINARY } from '../../types/data-type.ts';
import { aggregate, scalar } from '../table.ts';

const BYTES = 4096;
const BITS = BigInt(8 * BYTES);

scalar('bitmap_bucket_number', {
  takes: 'bigint',
  js: () => (n: bigint) => (n > 0n ? 1n + (n - 1n) / BITS : n / BITS),
});
scalar('bitmap_bit_position', { takes: 'bigint', js: () => (n: bigint) => (n > 0n ? n - 1n : -n) % BITS });
scalar('bitmap_count', {
  takes: 'binary',
  returns: BIGINT,
  js: () => (bitmap: Uint8Array) => {
    let count = 0;
    for (let byte of bitmap) for (; byte > 0; byte &= byte - 1) count++;
    return BigInt(count);
  },
});

function fromPositions(positions: bigint[]): Uint8Array {
  const bitmap = new Uint8Array(BYTES);
  for (const position of positions) {
    if (position < 0n || position >= BITS)
      throw new SqlError('INVALID_BITMAP_POSITION', `A position is from 0 to ${BITS - 1n}, not ${position}.`);
    bitmap[Number(position >> 3n)] |= 1 << Number(position & 7n);
  }
  return bitmap;
}

const combined = (start: number, combine: (a: number, b: number) => number) => (bitmaps: Uint8Array[]) =>
  bitmaps.reduce((all, one) => all.map((byte, i) => combine(byte, one[i] ?? 0)), new Uint8Array(BYTES).fill(start));

for (const [name, takes, finish] of [
  ['bitmap_construct_agg', 'bigint', fromPositions],
  ['bitmap_or_agg', 'binary', combined(0, (a, b) => a | b)],
  ['bitmap_and_agg', 'binary', combined(0xff, (a, b) => a & b)],
] as const) {
  scalar(`$${name}`, { takes: 'array', returns: BINARY, js: () => finish });
  aggregate(name, { takes, as: ([value], binder) => binder.call(`$${name}`, binder.aggregate('collect_set', value)) });
}
