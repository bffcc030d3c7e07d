/** The formats of to_number and to_char, such as `S$999,999.00`. */
import { SqlError } from '../../errors.ts';
import { decimalText, type Exact, magnitude, rescale } from '../../runtime/numbers.ts';
import { type DecimalType, decimal, MAX_PRECISION } from '../../types/data-type.ts';

export interface NumberFormat {
  text: string;
  /** Any of S, MI, $ and PR, on each side of the digits. */
  before: string[];
  after: string[];
  /** The runs of 0 and 9 between the separators. One that starts with 0 must be filled. */
  groups: string[];
  point: boolean;
  type: DecimalType;
}

const FORMAT = /^((?:S|MI|\$)*)([09]+(?:[,G][09]+)*)?(?:([.D])([09]*))?((?:S|MI)*(?:PR)?)$/;

export function parseNumberFormat(text: string): NumberFormat {
  const [matched, lead = '', whole = '', point, fraction = '', trail = ''] = FORMAT.exec(text.toUpperCase()) ?? [];
  const [before, after] = [lead, trail].map((side): string[] => side.match(/S|MI|PR|\$/g) ?? []);
  const groups = whole ? whole.split(/[,G]/) : [];
  const precision = groups.join('').length + fraction.length;
  if (
    !matched ||
    precision === 0 ||
    precision > MAX_PRECISION ||
    new Set([...before, ...after]).size < before.length + after.length
  )
    throw new SqlError(
      'INVALID_FORMAT',
      `'${text}' is no number format. One has this order: MI or S, $, digits 0 and 9 with commas, a point, digits, and MI, S or PR.`,
    );
  return { text, before, after, groups, point: point !== undefined, type: decimal(precision, fraction.length) };
}

const SIGNS: Record<string, string> = { S: '[+-]?', MI: '-?', $: '\\$', PR: '>?' };

/** Gives the unscaled value. */
export function numberParser({ text, before, after, groups, point, type }: NumberFormat): (input: string) => bigint {
  const side = (tokens: string[]) => tokens.map((token) => SIGNS[token]).join('');
  const opening = after.includes('PR') ? '<?' : '';
  const shape = new RegExp(
    `^${opening}${side(before)}([\\d,\\s]*)${point ? '(?:\\.([\\d\\s]*))?' : ''}${side(after)}$`,
  );
  return (input) => {
    const [matched, whole = '', fraction = ''] = (shape.exec(input) ?? []).map((part) => part?.replace(/\s/g, ''));
    const given = whole.split(',').reverse();
    const fits = groups.toReversed().every((group, index) => {
      const { length } = given[index] ?? '';
      return group[0] === '0' ? length === group.length : length <= group.length;
    });
    const digits = whole.replaceAll(',', '') + fraction;
    const tooMany = (whole !== '' && given.length > groups.length) || fraction.length > type.scale;
    if (!matched || !fits || tooMany || digits === '' || input.startsWith('<') !== input.endsWith('>'))
      throw new SqlError('INVALID_FORMAT.MISMATCH_INPUT', `'${input}' does not match the format '${text}'.`);
    const negative = (input.match(/[-<]/g)?.length ?? 0) % 2 === 1;
    return rescale({ unscaled: BigInt(digits), scale: fraction.length }, type.scale) * (negative ? -1n : 1n);
  };
}

export function formatNumber({ unscaled, scale }: Exact, { before, after, groups, point, type }: NumberFormat): string {
  const [whole, fraction = ''] = decimalText(magnitude(unscaled), scale).split('.');
  const room = type.precision - type.scale;
  let [left, right] = [whole.replace(/^0+/, '').padStart(room), fraction.replace(/0+$/, '').padEnd(type.scale, '0')];
  if (left.length > room || right.length > type.scale) [left, right] = ['#'.repeat(room), '#'.repeat(type.scale)];

  let digits = '';
  for (const group of groups) {
    if (digits !== '') digits += /\d$/.test(digits) ? ',' : ' ';
    digits += group[0] === '0' ? left.slice(0, group.length).replaceAll(' ', '0') : left.slice(0, group.length);
    left = left.slice(group.length);
  }
  if (point) digits = digits.replace(/ $/, '0') + (right === '' ? ' ' : `.${right}`);

  const negative = unscaled < 0n;
  const signs: Record<string, string> = {
    S: negative ? '-' : '+',
    MI: negative ? '-' : ' ',
    PR: negative ? '>' : '  ',
    $: '$',
  };
  const lead = (negative && after.includes('PR') ? '<' : '') + before.map((token) => signs[token]).join('');
  // Signs stay next to the digits, with the blanks outside them.
  const [, blanks, body, trailing] = /^( *)(.*?)( *)$/.exec(digits) as string[];
  const start = before.includes('$') ? lead + blanks : blanks + lead;
  return start + body + after.map((token) => signs[token]).join('') + trailing;
}
