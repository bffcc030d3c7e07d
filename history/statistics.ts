/** Order statistics in linear time, since a stage can have half a million tasks. */
import quickselect from 'quickselect';

/** quickselect needs only indexing, which a typed array has too. */
const select = quickselect as unknown as (values: Float64Array, rank: number, from: number, to: number) => void;

/** The values at these ascending ranks. It reorders `values`. */
function atRanks(values: Float64Array, ranks: readonly number[]): number[] {
  let [min, max] = [values[0], values[0]];
  for (let at = 1; at < values.length; at++) {
    if (values[at] < min) min = values[at];
    else if (values[at] > max) max = values[at];
  }
  let from = 0;
  return ranks.map((rank) => {
    if (rank === 0 || min === max) return min;
    if (rank === values.length - 1) return max;
    select(values, rank, from, values.length - 1);
    from = rank;
    return values[rank];
  });
}

/**
 * The values at these ascending fractions of the lowest `count`, by Spark's rule: no interpolation, and zero if there
 * are none. It reorders `values`.
 */
export function quantilesOf(values: Float64Array, fractions: readonly number[], count = values.length): number[] {
  if (count === 0) return fractions.map(() => 0);
  const rankOf = (fraction: number) => Math.max(0, Math.min(Math.floor(fraction * count), count - 1));
  return atRanks(values, fractions.map(rankOf));
}

export function indexOfMax(values: ArrayLike<number>): number {
  let best = 0;
  for (let at = 1; at < values.length; at++) if (values[at] > values[best]) best = at;
  return best;
}

export const sumOf = <T>(items: Iterable<T>, figure: (item: T) => number): number => {
  let sum = 0;
  for (const item of items) sum += figure(item);
  return sum;
};

/** One page of the indexes of `keys`, in order of key and then of index; descending reverses both. */
export function pageByKey(keys: Float64Array, offset: number, length: number, descending: boolean): number[] {
  const end = Math.min(keys.length, offset + length);
  if (offset >= end) return [];
  const [first, last] = descending ? [keys.length - end, keys.length - offset - 1] : [offset, end - 1];
  const [low, high] = atRanks(keys.slice(), [first, last]);
  // The keys that tie with the page's ends can be nearly all, so they are counted off and never sorted.
  let unwantedLows = first;
  for (let at = 0; at < keys.length; at++) if (keys[at] < low) unwantedLows--;
  const [page, highs]: number[][] = [[], []];
  const size = end - offset;
  for (let at = 0; at < keys.length; at++) {
    const key = keys[at];
    if (key < low || key > high || (key === low && unwantedLows-- > 0)) continue;
    if (key < high) page.push(at);
    else if (highs.length < size) highs.push(at);
  }
  const sorted = [...page.sort((a, b) => keys[a] - keys[b]), ...highs].slice(0, size);
  return descending ? sorted.reverse() : sorted;
}
