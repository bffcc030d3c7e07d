import { civilOf, daysOf, isValidDate, MICROS_PER_DAY, Zone } from '../../runtime/calendar.ts';
import { badPattern, lettersIn, MONTHS, type Piece, parsePattern } from './pattern.ts';

/** The time on the wall clock, with the zone if the text names one. */
export interface Parsed {
  local: bigint;
  zone?: Zone;
}

const ZONE_ID = '[A-Za-z][\\w/]*(?:[+-]\\d\\d?(?::\\d\\d){0,2}|-[A-Za-z_-]+)?|[+-]\\d\\d:\\d\\d(?::\\d\\d)?';
const OFFSETS = ['\\d\\d(?:\\d\\d)?', '\\d{4}', '\\d\\d:\\d\\d', '\\d{4}(?:\\d\\d)?', '\\d\\d:\\d\\d(?::\\d\\d)?'];
/** In a pattern, these name a region and not an offset. */
const ZONE_NAMES: Record<string, string> = {
  EST: 'America/New_York',
  MST: 'America/Denver',
  PDT: 'America/Los_Angeles',
  MDT: 'America/Denver',
  CDT: 'America/Chicago',
  EDT: 'America/New_York',
  CEST: 'Europe/Paris',
};
/** Lowest and highest. */
const RANGES: Record<string, [number, number]> = {
  H: [0, 23],
  k: [1, 24],
  K: [0, 11],
  h: [1, 12],
  m: [0, 59],
  s: [0, 59],
  D: [1, 366],
};

function fieldSource(letter: string, count: number, pattern: string): string {
  if (/[EFQq]/.test(letter)) throw badPattern(pattern, `${letter} can be written, but not read`);
  if (/[ML]/.test(letter) && count > 2)
    return MONTHS.map((month) => (count === 3 ? month.slice(0, 3) : month)).join('|');
  switch (letter) {
    case 'G':
      return count === 4 ? 'Anno Domini|Before Christ' : 'AD|BC';
    case 'y':
      return count === 2
        ? '\\d\\d'
        : count < 4
          ? `-?\\d{${count},9}`
          : `\\d{${count}}|\\+\\d{${count + 1},9}|-\\d{${count},9}`;
    case 'D':
      return `\\d{${count},3}`;
    case 'a':
      return 'AM|PM';
    case 'S':
      return `\\d{1,${count}}`;
    case 'V':
    case 'z':
      return ZONE_ID;
    case 'O':
      return count === 1 ? 'GMT(?:[+-]\\d\\d?(?::\\d\\d){0,2})?' : 'GMT(?:[+-]\\d\\d(?::\\d\\d){1,2})?';
    case 'X':
    case 'x':
      return `${letter === 'X' ? 'Z|' : ''}[+-]${OFFSETS[count - 1]}`;
    case 'Z':
      return count === 4
        ? fieldSource('O', 4, pattern)
        : fieldSource(count === 5 ? 'X' : 'x', count === 5 ? 5 : 2, pattern);
    default:
      return count === 1 ? '\\d{1,9}' : '\\d\\d';
  }
}

function fieldValue(letter: string, count: number, text: string): number {
  if (letter === 'G' || letter === 'a') return /^[bp]/i.test(text) ? 1 : 0;
  if (letter === 'S') return Number(text.padEnd(6, '0').slice(0, 6));
  if (letter === 'M' && count > 2)
    return MONTHS.findIndex((month) => month.toLowerCase().startsWith(text.toLowerCase())) + 1;
  return Number(text) + (letter === 'y' && count === 2 ? 2000 : 0);
}

/** Strict, as Spark's is. What the pattern lacks is as in 1970-01-01 00:00:00. Undefined for text that does not fit. */
export function datetimeParser(pattern: string): (text: string) => Parsed | undefined {
  const fields: { letter: string; count: number }[] = [];
  const sourceOf = (pieces: Piece[]): string =>
    pieces
      .map((piece) => {
        if (piece.kind === 'text') return piece.text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
        if (piece.kind === 'optional') return `(?:${sourceOf(piece.pieces)})?`;
        fields.push({ ...piece, letter: piece.letter.replace('L', 'M') });
        return `(${fieldSource(piece.letter, piece.count, pattern)})`;
      })
      .join('');
  const pieces = parsePattern(pattern);
  const shape = new RegExp(`^${sourceOf(pieces)}$`, 'i');
  const hasEra = lettersIn(pieces).includes('G');

  return (text) => {
    const match = shape.exec(text);
    if (!match) return undefined;
    const found: Partial<Record<string, number>> = {};
    let zone: Zone | undefined;
    for (const [index, { letter, count }] of fields.entries()) {
      const part = match[index + 1];
      if (part === undefined) continue;
      if (/[VzOXxZ]/.test(letter)) {
        zone = Zone.find(ZONE_NAMES[part] ?? (part.includes('/') ? part : part.toUpperCase()));
        if (!zone) return undefined;
        continue;
      }
      const value = fieldValue(letter, count, part);
      const [low, high] = RANGES[letter] ?? [value, value];
      if (value < low || value > high || (found[letter] ?? value) !== value) return undefined;
      found[letter] = value;
    }
    const [days, hour] = [daysIn(found, hasEra), hourIn(found)];
    if (days === undefined || hour === undefined) return undefined;
    const micros = (hour * 3600 + (found.m ?? 0) * 60 + (found.s ?? 0)) * 1e6 + (found.S ?? 0);
    const local = BigInt(days) * MICROS_PER_DAY + BigInt(micros);
    return BigInt.asIntN(64, local) === local ? { local, zone } : undefined;
  };
}

function daysIn({ y = 1970, G, D, M, d }: Partial<Record<string, number>>, hasEra: boolean): number | undefined {
  if (hasEra && y < 1) return undefined;
  const year = G === 1 ? 1 - y : y;
  if (D === undefined) return isValidDate(year, M ?? 1, d ?? 1) ? daysOf(year, M ?? 1, d ?? 1) : undefined;
  const days = daysOf(year, 1, D);
  const date = civilOf(days);
  return date.year === year && (M ?? date.month) === date.month && (d ?? date.day) === date.day ? days : undefined;
}

function hourIn({ H, k, K, h, a }: Partial<Record<string, number>>): number | undefined {
  const ofDay = H ?? (k && k % 24);
  const ofHalf = K ?? (h && h % 12);
  if (ofDay === undefined) return (ofHalf ?? 0) + 12 * (a ?? 0);
  const agrees = (ofHalf ?? ofDay % 12) === ofDay % 12 && (a ?? Math.floor(ofDay / 12)) === Math.floor(ofDay / 12);
  return agrees ? ofDay : undefined;
}
