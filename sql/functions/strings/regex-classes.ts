/** Java's classes of characters, as what goes between JavaScript's brackets. */

const HORIZONTAL = ' \\t\\xa0\\u1680\\u180e\\u2000-\\u200a\\u202f\\u205f\\u3000';
const VERTICAL = '\\n-\\r\\x85\\u2028\\u2029';

/** By default, and under the flag U. */
export const SHORTHANDS: Record<string, [string, string]> = {
  d: ['0-9', '\\p{Nd}'],
  s: [' \\t-\\r', '\\p{White_Space}'],
  w: ['\\w', '\\p{Alphabetic}\\p{M}\\p{Nd}\\p{Pc}\\p{Join_Control}'],
  h: [HORIZONTAL, HORIZONTAL],
  v: [VERTICAL, VERTICAL],
};

const POSIX = new Map<string, [string, string?]>([
  ['Lower', ['a-z', '\\p{Lowercase}']],
  ['Upper', ['A-Z', '\\p{Uppercase}']],
  ['Alpha', ['a-zA-Z', '\\p{Alphabetic}']],
  ['Digit', SHORTHANDS.d],
  ['Alnum', ['a-zA-Z0-9', '\\p{Alphabetic}\\p{Nd}']],
  ['Punct', ['\\x21-\\x2f\\x3a-\\x40\\x5b-\\x60\\x7b-\\x7e', '\\p{P}']],
  ['Graph', ['\\x21-\\x7e']],
  ['Print', ['\\x20-\\x7e']],
  ['Blank', [' \\t', '\\p{Zs}\\t']],
  ['Cntrl', ['\\x00-\\x1f\\x7f', '\\p{Cc}']],
  ['XDigit', ['0-9a-fA-F']],
  ['Space', SHORTHANDS.s],
  ['javaLowerCase', ['\\p{Lowercase}']],
  ['javaUpperCase', ['\\p{Uppercase}']],
  ['javaWhitespace', ['\\t-\\r\\x1c-\\x20\\u1680\\u2000-\\u2006\\u2008-\\u200a\\u2028\\u2029\\u205f\\u3000']],
  ['javaLetter', ['\\p{L}']],
  ['javaDigit', ['\\p{Nd}']],
  ['javaLetterOrDigit', ['\\p{L}\\p{Nd}']],
  ['InBasicLatin', ['\\x00-\\x7f']],
  ['InGreek', ['\\u0370-\\u03ff']],
  ['InCyrillic', ['\\u0400-\\u04ff']],
  ['InHiragana', ['\\u3040-\\u309f']],
  ['InKatakana', ['\\u30a0-\\u30ff']],
  ['InCJKUnifiedIdeographs', ['\\u4e00-\\u9fff']],
  ['InCombiningDiacriticalMarks', ['\\u0300-\\u036f']],
]);

export const classOf = (content: string, negated: boolean): string => `[${negated ? '^' : ''}${content}]`;

export const literalOf = (point: number): string =>
  /[A-Za-z\d]/.test(String.fromCodePoint(point)) ? String.fromCodePoint(point) : `\\u{${point.toString(16)}}`;

export function propertyClass(name: string, flags: string): string | undefined {
  if (flags.includes('i') && /^(Lower|Upper|L[lut])$/.test(name)) return name.length === 2 ? '\\p{LC}' : 'a-zA-Z';
  const bare = name.replace(/^Is/, '');
  const [plain, wide = plain] = POSIX.get(bare) ?? [];
  if (plain) return flags.includes('U') || bare !== name ? wide : plain;
  const valid = (property: string) => {
    try {
      return new RegExp(`\\p{${property}}`, 'u').source;
    } catch {
      return undefined;
    }
  };
  return valid(bare.replace(/^script=/i, 'Script=')) ?? (bare === name ? undefined : valid(`Script=${bare}`));
}

/** Past the last letter that has another case. */
const CASED_END = 0x1e944;

/** The other cases of the characters in a range, if the flags ignore case. Without `u`, only ASCII has cases. */
export function caseVariants(low: number, high: number, flags: string): string {
  if (!flags.includes('i')) return '';
  let variants = '';
  for (let point = low; point <= Math.min(high, /u/i.test(flags) ? CASED_END : 127); point++) {
    const character = String.fromCodePoint(point);
    for (const other of [character.toLowerCase(), character.toUpperCase()]) {
      const variant = other.codePointAt(0) as number;
      if ([...other].length === 1 && (variant < low || variant > high)) variants += literalOf(variant);
    }
  }
  return variants;
}
