import { asNumber } from './records.ts';

/** Welford's running moments, which stay accurate where a sum of squares would not. */
export interface Moments {
  count: number;
  mean: number;
  /** The sum of squared distances from the mean. */
  spread: number;
  sum: number;
  min: number;
  max: number;
}

export const noMoments = (): Moments => ({ count: 0, mean: 0, spread: 0, sum: 0, min: Infinity, max: -Infinity });

export function addToMoments(moments: Moments, record: number): Moments {
  const delta = asNumber(record) - moments.mean;
  moments.mean += delta / ++moments.count;
  moments.spread += delta * (record - moments.mean);
  moments.sum += record;
  moments.min = Math.min(moments.min, record);
  moments.max = Math.max(moments.max, record);
  return moments;
}

export function mergeMoments(a: Moments, b: Moments): Moments {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const count = a.count + b.count;
  const delta = b.mean - a.mean;
  return {
    count,
    mean: a.mean + (delta * b.count) / count,
    spread: a.spread + b.spread + (delta * delta * a.count * b.count) / count,
    sum: a.sum + b.sum,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
  };
}

/** What `stats()` gives. */
export interface Stats {
  count: number;
  sum: number;
  mean: number;
  min: number;
  max: number;
  variance: number;
  stdev: number;
  sampleVariance: number;
  sampleStdev: number;
}

export function statsOf({ count, sum, mean, min, max, spread }: Moments): Stats {
  const [variance, sampleVariance] = [spread / count, count > 1 ? spread / (count - 1) : Number.NaN];
  return {
    count,
    sum,
    mean,
    min,
    max,
    variance,
    stdev: Math.sqrt(variance),
    sampleVariance,
    sampleStdev: Math.sqrt(sampleVariance),
  };
}

/** Each bucket holds its lower edge, and the last one its upper edge too. Numbers outside them are left out. */
export const addToBuckets =
  (edges: readonly number[]) =>
  (counts: number[], record: number): number[] => {
    if (!(asNumber(record) >= edges[0] && record <= edges[edges.length - 1])) return counts;
    let low = 0;
    for (let high = counts.length - 1; low < high; ) {
      const middle = (low + high + 1) >>> 1;
      if (record >= edges[middle]) low = middle;
      else high = middle - 1;
    }
    counts[low] += 1;
    return counts;
  };
