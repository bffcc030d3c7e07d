const SHORTEST_MS = 20;

/**
 * The pause before the next poll of Hadoop, which pushes nothing. News tends to follow news, so the pause is a small
 * share of the time since the last: that bounds both the delay that polling adds and the number of calls.
 */
export const pauseAfter = (quietMs: number, longestMs: number): number =>
  Math.min(longestMs, Math.max(SHORTEST_MS, quietMs / 20));
