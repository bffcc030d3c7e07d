/** Functions of the letters and digits in a string. */
import { SqlError } from '../../errors.ts';
import { text as textLiteral } from '../../plan/expressions.ts';
import { BOOLEAN, INT, STRING } from '../../types/data-type.ts';
import { seedOf, xorshift } from '../numbers/random.ts';
import { showingDefaults } from '../optional.ts';
import { scalar } from '../table.ts';
import { lengthOf } from './characters.ts';

for (const [names, name, method] of [
  ['upper ucase', 'upper', 'toUpperCase'],
  ['lower lcase', 'lower', 'toLowerCase'],
] as const) {
  scalar(names, {
    takes: 'string',
    returns: STRING,
    js: () => (text: string) => text[method](),
    // DuckDB maps one letter to one, so it is trusted only with ASCII: ß is SS.
    sql([text], { args, types, result, zone, writer }) {
      if (args[0].kind !== 'column') return undefined;
      const other = writer.native({ name, overload: 0, types, result, zone }, false);
      return `CASE WHEN strlen(${text}) <> length(${text}) THEN ${other}(${text}) ELSE ${name}(${text}) END`;
    },
  });
}

const TITLE_DIGRAPHS: Record<string, string> = { ǆ: 'ǅ', ǉ: 'ǈ', ǌ: 'ǋ', ǳ: 'ǲ' };

function titleCase(letter: string): string {
  const [first, ...rest] = letter.toUpperCase();
  return TITLE_DIGRAPHS[letter] ?? first + rest.join('').toLowerCase();
}

scalar('initcap', {
  takes: 'string',
  returns: STRING,
  js: () => (text: string) => text.toLowerCase().replace(/(?<=^| )[^ ]/gu, titleCase),
});
scalar('ascii', { takes: 'string', returns: INT, js: () => (text: string) => text.codePointAt(0) ?? 0 });
scalar('chr char', {
  takes: 'bigint',
  returns: STRING,
  js: () => (code: bigint) => (code < 0n ? '' : String.fromCharCode(Number(code & 255n))),
});
scalar('quote', { takes: 'string', returns: STRING, js: () => (text: string) => `'${text.replaceAll("'", "\\'")}'` });

/** For A to Z. A vowel, 0, parts two equal sounds; H and W, 7, do not. */
const SOUNDS = '01230127022455012623017202';

scalar('soundex', {
  takes: 'string',
  returns: STRING,
  js: () => (text: string) => {
    if (!/^[a-z]/i.test(text)) return text;
    const soundOf = (letter: string) => (/[a-z]/i.test(letter) ? SOUNDS[(letter.charCodeAt(0) & 31) - 1] : '0');
    let code = text[0].toUpperCase();
    let last = soundOf(text[0]);
    for (const sound of Array.from(text.slice(1), soundOf)) {
      if (sound === '7') continue;
      if (sound !== '0' && sound !== last) code += sound;
      last = sound;
    }
    return code.padEnd(4, '0').slice(0, 4);
  },
});

scalar('luhn_check', {
  takes: 'string',
  returns: BOOLEAN,
  js: () => (text: string) => {
    const weighted = [...text].reverse().map((digit, place) => Number(digit) * (1 + (place % 2)));
    return (
      /^\d+$/.test(text) && weighted.reduce((total, value) => total + (value > 9 ? value - 9 : value), 0) % 10 === 0
    );
  },
});

type Mask = string | null;

scalar('mask', {
  takes: 'string string? string? string? string?',
  text: showingDefaults(1, 'X', 'x', 'n', 'NULL'),
  nulls: true,
  returns([, ...masks], binder) {
    for (const mask of masks.map((each) => binder.constant(each, 'A character to mask with')))
      if (mask !== null && lengthOf(mask as string) !== 1)
        throw new SqlError('DATATYPE_MISMATCH.INPUT_SIZE_NOT_ONE', `mask takes single characters, not '${mask}'.`);
    return STRING;
  },
  js:
    () =>
    (text: Mask, upper: Mask = 'X', lower: Mask = 'x', digit: Mask = 'n', other: Mask = null) =>
      text?.replace(
        /(\p{Lu})|(\p{Ll})|(\p{Nd})|./gsu,
        (all, big, small, number) => (big ? upper : small ? lower : number ? digit : other) ?? all,
      ) ?? null,
});

const ALPHANUMERIC = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';

scalar('$randstr', {
  takes: 'int bigint',
  returns: STRING,
  volatile: true,
  js() {
    let next: (() => number) | undefined;
    return (length: number, seed: bigint) =>
      Array.from({ length }, () => ALPHANUMERIC[Math.abs((next ??= xorshift(seed))() % ALPHANUMERIC.length)]).join('');
  },
});

scalar('randstr', {
  takes: 'int integral?',
  as([length, seed], binder) {
    if (Number(binder.constant(length, 'The length')) >= 0)
      return binder.call('$randstr', length, seedOf(seed, binder));
    throw new SqlError('INVALID_PARAMETER_VALUE.LENGTH', 'The length for randstr must not be negative.');
  },
});

scalar('collation', { takes: 'string', as: () => textLiteral('SYSTEM.BUILTIN.UTF8_BINARY') });
