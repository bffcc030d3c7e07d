import { formatBytes, formatDuration } from '../../protocol/units.ts';
import type { Unit } from '../views.ts';

const grouped = new Intl.NumberFormat('en-US');

export const count = (value: number): string => grouped.format(value);
export const counted = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;
export const percent = (share: number): string => `${Math.round(share * 100)}%`;

/** Keeps the decimal that `formatBytes` drops from whole numbers, so that a column's points line up. */
export const bytes = (value: number): string => formatBytes(value).replace(/^(\d+) (?=.iB)/, '$1.0 ');

export const FORMATS: Record<Unit, (value: number) => string> = { time: formatDuration, bytes, count };

const two = (value: number) => String(value).padStart(2, '0');

/** In the reader's time zone. */
export function clock(at: number): string {
  const date = new Date(at);
  return `${two(date.getHours())}:${two(date.getMinutes())}:${two(date.getSeconds())}`;
}

export function dateTime(at: number): string {
  const date = new Date(at);
  return `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())} ${clock(at)}`;
}

/** `NEW_SAVING` becomes `New saving`. */
export const sentence = (word: string): string => word.charAt(0) + word.slice(1).toLowerCase().replaceAll('_', ' ');
