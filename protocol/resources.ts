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
  `${formatMegabytes(memory)} and ${plural(vCores, 'core')}`;
