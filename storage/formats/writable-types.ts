import { WRITABLES, type WritableType } from './writables.ts';

const TYPES = Object.keys(WRITABLES) as WritableType[];

/** A bit for each Writable type that can hold the value. */
const holders = (value: unknown) =>
  TYPES.reduce((bits, type, i) => bits | (Number(WRITABLES[type].holds(value)) << i), 0);

export type TypeBits = [keys: number, values: number];

export const narrowTypes = ([keys, values]: TypeBits, pair: readonly unknown[]): TypeBits => [
  keys & holders(pair[0]),
  values & holders(pair[1]),
];

export const mergeTypes = (a: TypeBits, b: TypeBits): TypeBits => [a[0] & b[0], a[1] & b[1]];

export const narrowestType = (bits: number): WritableType | undefined => TYPES.find((_, i) => bits & (1 << i));
