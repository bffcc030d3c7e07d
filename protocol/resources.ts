import { formatMegabytes, plural } from './units.ts';

/** What a container holds, in YARN's spelling. `memory` is in MiB. */
export interface Resources {
  readonly memory: number;
  readonly vCores: number;
}

export const NO_RESOURCES: Resources = { memory: 0, vCores: 0 };

export const add = (a: Resources, b: Resources): Resources => ({
  memory: a.memory + b.memory,
  vCores: a.vCores + b.vCores,
});

export const subtract = (a: Resources, b: Resources): Resources => ({
  memory: a.memory - b.memory,
  vCores: a.vCores - b.vCores,
});

export const fits = (ask: Resources, room: Resources): boolean =>
  ask.memory <= room.memory && ask.vCores <= room.vCores;

export const formatResources = ({ memory, vCores }: Resources): string =>
  `${formatMegabytes(memory)} and ${plural(Number(vCores.toFixed(1)), 'core')}`;

export const scale = ({ memory, vCores }: Resources, factor: number): Resources => ({
  memory: memory * factor,
  vCores: vCores * factor,
});

export const least = (a: Resources, b: Resources): Resources => ({
  memory: Math.min(a.memory, b.memory),
  vCores: Math.min(a.vCores, b.vCores),
});

export const greatest = (a: Resources, b: Resources): Resources => ({
  memory: Math.max(a.memory, b.memory),
  vCores: Math.max(a.vCores, b.vCores),
});

/** The larger of the two fractions that `part` is of `whole`. Something of nothing is Infinity. */
export const dominantShare = (part: Resources, whole: Resources): number =>
  Math.max(part.memory && part.memory / whole.memory, part.vCores && part.vCores / whole.vCores);
