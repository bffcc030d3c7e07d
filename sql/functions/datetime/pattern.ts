/** Spark's datetime patterns, which are most of Java's. */
import { SqlError } from '../../errors.ts';

export type Piece =
  | { kind: 'text'; text: string }
  | { kind: 'field'; letter: string; count: number }
  | { kind: 'optional'; pieces: Piece[] };

export const MONTHS = 'January February March April May June July August September October November December'.split(
  ' ',
);
/** From Monday, as `weekdayOf` counts. */
export const WEEKDAYS = 'Monday Tuesday Wednesday Thursday Friday Saturday Sunday'.split(' ');

export const weekdayOf = (days: number): number => (((days + 3) % 7) + 7) % 7;

/** How often each letter may come in a row. */
const COUNTS: Record<string, number[]> = {
  G: [1, 2, 3, 4],
  y: [1, 2, 3, 4, 5, 6],
  D: [1, 2, 3],
  M: [1, 2, 3, 4],
  L: [1, 2, 3, 4],
  Q: [1, 2, 3, 4],
  q: [1, 2, 3, 4],
  E: [1, 2, 3, 4],
  F: [1],
  a: [1],
  S: [1, 2, 3, 4, 5, 6, 7, 8, 9],
  V: [2],
  z: [1, 2, 3, 4],
  O: [1, 4],
  ...Object.fromEntries([...'dhKkHms'].map((letter) => [letter, [1, 2]])),
  ...Object.fromEntries([...'XxZ'].map((letter) => [letter, [1, 2, 3, 4, 5]])),
};

export const badPattern = (pattern: string, why: string): SqlError =>
  new SqlError('INVALID_DATETIME_PATTERN', `The datetime pattern '${pattern}' is not valid: ${why}.`);

export function parsePattern(pattern: string): Piece[] {
  const open: Piece[][] = [[]];
  for (const [token, letter] of pattern.matchAll(/'(?:[^']|'')*'|([A-Za-z])\1*|./gs)) {
    const pieces = open[open.length - 1];
    if (letter) {
      if (/[YwWuec]/.test(letter))
        throw badPattern(pattern, `${letter} counts by weeks. Use y for the year, or extract`);
      if (!COUNTS[letter]?.includes(token.length))
        throw badPattern(pattern, `${token} means nothing. Put plain text in single quotes`);
      pieces.push({ kind: 'field', letter, count: token.length });
    } else if (token === '[') {
      open.push([]);
      pieces.push({ kind: 'optional', pieces: open[open.length - 1] });
    } else if (token === ']' && open.length > 1) open.pop();
    else if (/^['\]{}#]$/.test(token)) throw badPattern(pattern, `${token} is reserved, or has no partner`);
    else
      pieces.push({ kind: 'text', text: token[0] === "'" ? token.slice(1, -1).replaceAll("''", "'") || "'" : token });
  }
  return open[0];
}

export const lettersIn = (pieces: Piece[]): string =>
  pieces
    .map((piece) => (piece.kind === 'field' ? piece.letter : piece.kind === 'optional' ? lettersIn(piece.pieces) : ''))
    .join('');
