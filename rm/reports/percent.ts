/** JSON has no Infinity, and Hadoop reports a share of nothing as 0. */
export const percent = (fraction: number): number =>
  Number.isFinite(fraction) ? Math.round(fraction * 100_000) / 1000 : 0;
