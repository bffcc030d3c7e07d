/** Order statistics in linear time, since a stage can have half a million tasks. */
import quickselect from 'quickselect';

/** quickselect needs only indexing, which a typed array has too. */
const select = quickselect as unknown as (values: Float64Array, rank: number, from: number, to: number) => void;

function rangeOf(values: Float64Array): [min: number, max: number] {
  let min = Infinity;
  let max = -Infinity;
  for (let at = 0; at < values.length; at++) {
    if (values[at] < min) min = values[at];
    if (values[at] > max) max = values[at];
  }
  return [min, max];
}

/** The values at these ascending ranks. It reorders `values`. */
function atRanks(values: Float64Array, ranks: readonly number[]): number[] {
  const [min, max] = rangeOf(values);
  // The middle rank first, so that each of the others has only a part left to search.
  const place = (wanted: number[], from: number, to: number) => {
    if (wanted.length === 0) return;
    const middle = wanted.length >> 1;
    select(values, wanted[middle], from, to);
    place(wanted.slice(0, middle), from, wanted[middle] - 1);
    place(wanted.slice(middle + 1), wanted[middle] + 1, to);
  };
  const last = values.length - 1;
  if (min < max)
    place(
      [...new Set(ranks)].filter((rank) => rank > 0 && rank < last),
      0,
      last,
    );
  return ranks.map((rank) => (rank === 0 ? min : rank === last ? max : values[rank]));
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
