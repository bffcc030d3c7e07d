/** Two runs, stage by stage. */
import type { Comparison, PropertyRow, StagePair, StageRow } from '../../web/views.ts';

/** From the strictest likeness to the loosest, so that an edit that moves lines or adds an operator loses no pair. */
const LIKENESSES: ((stage: StageRow) => string)[] = [
  ({ name, operators }) => `${name} ${operators}`,
  ({ name, operators }) => `${name.split(' at ')[0]} ${operators}`,
  ({ name }) => name,
  ({ name }) => name.split(' at ')[0],
];

/** In the first run's order. A stage that only the second has follows the one that it followed there. */
export function pairStages(first: StageRow[], second: StageRow[]): StagePair[] {
  const pairs = first.map((a, order): StagePair => ({ order, name: a.name, a }));
  const paired = new Map<StageRow, StagePair>();
  for (const likeness of LIKENESSES) {
    const free = new Map<string, StagePair[]>();
    for (const pair of pairs.toReversed()) {
      if (!pair.a || pair.b) continue;
      const key = likeness(pair.a);
      if (!free.get(key)?.push(pair)) free.set(key, [pair]);
    }
    for (const b of second) {
      const pair = paired.has(b) ? undefined : free.get(likeness(b))?.pop();
      if (pair) paired.set(b, Object.assign(pair, { b, change: (b.duration ?? 0) - (pair.a?.duration ?? 0) }));
    }
  }
  let order = -1;
  for (const b of second) {
    order = paired.get(b)?.order ?? order + 1 / (second.length + 1);
    if (!paired.has(b)) pairs.push({ order, name: b.name, b });
  }
  return pairs.sort((x, y) => x.order - y.order);
}

/** Settings that differ between any two runs. */
const INCIDENTAL = /^spark\.(app\.(id|startTime|submitTime)|driver\.(port|appUIAddress)|eventLog\.dir)$/;

export function changedSettings(first: PropertyRow[], second: PropertyRow[]): Comparison['settings'] {
  const [a, b] = [first, second].map(
    (rows) => new Map(rows.filter(({ section }) => section === 'Settings').map(({ name, value }) => [name, value])),
  );
  return [...new Set([...a.keys(), ...b.keys()])]
    .filter((name) => a.get(name) !== b.get(name) && !INCIDENTAL.test(name))
    .sort()
    .map((name) => ({ name, a: a.get(name), b: b.get(name) }));
}
