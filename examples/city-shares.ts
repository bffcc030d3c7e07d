/** An aggregate function that the two top-products examples share: the two leading cities and the rest, as percentages. */
import type { Aggregator } from 'spindle/sql';

type Clicks = Map<string, number>;

const add = (clicks: Clicks, city: string, count = 1) => clicks.set(city, (clicks.get(city) ?? 0) + count);

export const cityShares: Aggregator<Clicks, string> = {
  zero: new Map(),
  reduce: (clicks, city: string) => add(clicks, city),
  merge: (a, b) => [...b].reduce((clicks, [city, count]) => add(clicks, city, count), a),
  finish(clicks) {
    const total = [...clicks.values()].reduce((a, b) => a + b);
    const leading = [...clicks].sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1)).slice(0, 2);
    const others = total - leading.reduce((sum, [, count]) => sum + count, 0);
    if (others > 0) leading.push(['other', others]);
    return leading
      .map(([city, count]) => `${city} ${(Math.round((1000 * count) / total) / 10).toFixed(1)}%`)
      .join(', ');
  },
};
