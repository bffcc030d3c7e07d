/** MT19937, seeded as Apache Commons Math seeds it from a long. Spark draws `uuid` and `shuffle` from that. */
const SIZE = 624;
const SHIFT = 397;

function seeded(seed: bigint): Int32Array {
  const key = [seed >> 32n, seed].map((half) => Number(BigInt.asIntN(32, half)));
  const state = new Int32Array(SIZE);
  const spread = (i: number, factor: number) => Math.imul(state[i - 1] ^ (state[i - 1] >>> 30), factor);
  state[0] = 19650218;
  for (let i = 1; i < SIZE; i++) state[i] = spread(i, 1812433253) + i;
  for (let step = 0, i = 1; step < 2 * SIZE - 1; step++) {
    state[i] =
      step < SIZE
        ? (state[i] ^ spread(i, 1664525)) + key[step % 2] + (step % 2)
        : (state[i] ^ spread(i, 1566083941)) - i;
    if (++i < SIZE) continue;
    state[0] = state[SIZE - 1];
    i = 1;
  }
  state[0] = 1 << 31;
  return state;
}

/** Gives unsigned 32-bit words. */
export function mersenneTwister(seed: bigint): () => number {
  const state = seeded(seed);
  let i = 0;
  return () => {
    const joined = (state[i] & (1 << 31)) | (state[(i + 1) % SIZE] & 0x7fffffff);
    state[i] = state[(i + SHIFT) % SIZE] ^ (joined >>> 1) ^ (joined & 1 ? 0x9908b0df : 0);
    let word = state[i] ^ (state[i] >>> 11);
    i = (i + 1) % SIZE;
    word ^= (word << 7) & 0x9d2c5680;
    word ^= (word << 15) & 0xefc60000;
    return (word ^ (word >>> 18)) >>> 0;
  };
}
