/** Functions that measure, cut, pad and join strings. */
import { SqlError } from '../../errors.ts';
import type { Expression } from '../../plan/plan.ts';
import { arrayOf, BINARY, INT, STRING } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { showingDefaults } from '../optional.ts';
import { type Signature, scalar } from '../table.ts';
import { forBytes, lengthOf, sliceOf, substring } from './characters.ts';

const constantInt = (arg: Expression | undefined) =>
  arg?.kind === 'literal' && typeof arg.value === 'number' ? arg.value : undefined;
const withBytes = (signature: Signature) => [signature, forBytes(signature)];

const byteCount = (factor: number): Signature => ({
  takes: 'string|binary',
  returns: INT,
  sql: ([value], { types }) => `${factor} * ${types[0].kind === 'string' ? 'strlen' : 'octet_length'}(${value})`,
  js: () => (value: string | Uint8Array) => factor * Buffer.byteLength(value),
});

scalar(
  'length len char_length character_length',
  { takes: 'string', returns: INT, sql: ([text]) => `length(${text})`, js: () => lengthOf },
  byteCount(1),
);
scalar('octet_length', byteCount(1));
scalar('bit_length', byteCount(8));

scalar(
  'substring substr',
  ...withBytes({
    takes: 'string int int?',
    returns: STRING,
    text: showingDefaults(2, '2147483647'),
    js: () => substring,
    sql([text], { args }) {
      const [position, length] = [constantInt(args[1]), args[2] ? constantInt(args[2]) : 2 ** 31 - 1];
      if (position === undefined || length === undefined || length < 0) return undefined;
      if (position < 0) return args[2] ? undefined : `right(${text}, ${-position})`;
      return `substring(${text}, ${Math.max(position, 1)}${args[2] ? `, ${length}` : ''})`;
    },
  }),
);

const end = (side: string, js: (text: string, count: number) => string): Signature => ({
  takes: 'string int',
  returns: STRING,
  js: () => js,
  sql: ([text, count], { args }) => ((constantInt(args[1]) ?? -1) >= 0 ? `${side}(${text}, ${count})` : undefined),
});
scalar('left', ...withBytes(end('left', (text, count) => substring(text, 1, count))));
scalar(
  'right',
  end('right', (text, count) => (count <= 0 ? '' : sliceOf(text, -count))),
);

scalar(
  'overlay',
  ...withBytes({
    takes: 'string string int int?',
    returns: STRING,
    text: showingDefaults(3, '-1'),
    js:
      () =>
      (text: string, insert: string, position: number, length = -1) =>
        substring(text, 1, position - 1) +
        insert +
        substring(text, position + (length >= 0 ? length : lengthOf(insert))),
  }),
);

function trimmed(text: string, characters: string, side: string): string {
  const [all, unwanted] = [[...text], new Set(characters)];
  const kept = (character: string) => !unwanted.has(character);
  if (!all.some(kept)) return '';
  return all
    .slice(side === 'rtrim' ? 0 : all.findIndex(kept), side === 'ltrim' ? undefined : all.findLastIndex(kept) + 1)
    .join('');
}

for (const [side, keyword] of Object.entries({ trim: 'BOTH', ltrim: 'LEADING', rtrim: 'TRAILING' })) {
  scalar(
    side,
    {
      takes: 'string',
      returns: STRING,
      sql: ([text]) => `${side}(${text}, ' ')`,
      js: () => (text: string) => trimmed(text, ' ', side),
    },
    {
      takes: 'string string',
      returns: STRING,
      text: ([characters, text]) => `TRIM(${keyword} ${characters} FROM ${text})`,
      sql: ([characters, text]) => `${side}(${text}, ${characters})`,
      js: () => (characters: string, text: string) => trimmed(text, characters, side),
    },
  );
}
scalar('btrim', { takes: 'string string?', as: (args, binder) => binder.call('trim', ...args.toReversed()) });

for (const name of ['lpad', 'rpad']) {
  const padding = (blank: string): Signature => ({
    takes: 'string int string?',
    returns: STRING,
    text: showingDefaults(2, blank === ' ' ? blank : "X'00'"),
    js:
      () =>
      (text: string, length: number, pad = blank) => {
        const missing = length - lengthOf(text);
        if (missing <= 0 || pad === '') return substring(text, 1, length);
        const filler = sliceOf(pad.repeat(Math.ceil(missing / lengthOf(pad))), 0, missing);
        return name === 'lpad' ? filler + text : text + filler;
      },
  });
  scalar(name, padding(' '), forBytes(padding('\0')));
}

scalar('repeat', {
  takes: 'string int',
  returns: STRING,
  sql: ([text, count]) => `repeat(${text}, ${count})`,
  js: () => (text: string, count: number) => text.repeat(Math.max(count, 0)),
});
scalar('space', { takes: 'int', returns: STRING, js: () => (count: number) => ' '.repeat(Math.max(count, 0)) });

scalar('concat_ws', {
  takes: 'string string|array<string>...',
  returns: STRING,
  nulls: true,
  sql: (args, { types }) =>
    args.length > 1 && types.every(({ kind }) => kind === 'string') ? `concat_ws(${args.join(', ')})` : undefined,
  js:
    () =>
    (separator: string | null, ...parts: Value[]) =>
      separator === null
        ? null
        : parts
            .flat(1 as const)
            .filter((part) => part !== null)
            .join(separator),
});

const choosing = (type: string): Signature => ({
  takes: `int ${type} ${type}...`,
  returns: type === 'string' ? STRING : BINARY,
  nulls: true,
  js:
    () =>
    (index: number | null, ...choices: Value[]) => {
      if (index === null) return null;
      if (index >= 1 && index <= choices.length) return choices[index - 1];
      throw new SqlError('INVALID_ARRAY_INDEX', `elt was asked for number ${index} of ${choices.length}.`);
    },
});
scalar('elt', choosing('string'), choosing('binary'));

scalar('split_part', {
  takes: 'string string int',
  returns: STRING,
  js: () => (text: string, separator: string, part: number) => {
    if (part === 0) throw new SqlError('INVALID_INDEX_OF_ZERO', 'Parts count from 1, or from -1 at the end.');
    return (separator === '' ? [text] : text.split(separator)).at(part > 0 ? part - 1 : part) ?? '';
  },
});

scalar('substring_index', {
  takes: 'string string int',
  returns: STRING,
  js: () => (text: string, separator: string, count: number) => {
    if (separator === '' || count === 0) return '';
    // Occurrences may overlap.
    let at = count > 0 ? -1 : text.length;
    for (let left = Math.abs(count); left > 0; left--) {
      at = count > 0 ? text.indexOf(separator, at + 1) : at === 0 ? -1 : text.lastIndexOf(separator, at - 1);
      if (at < 0) return text;
    }
    return count > 0 ? text.slice(0, at) : text.slice(at + separator.length);
  },
});

scalar('sentences', {
  takes: 'string string? string?',
  returns: arrayOf(arrayOf(STRING)),
  text: showingDefaults(1, '', ''),
  nulls: true,
  js() {
    const [sentences, words] = (['sentence', 'word'] as const).map(
      (granularity) => new Intl.Segmenter('en', { granularity }),
    );
    // Java keeps a hyphenated word whole, and ICU keeps letters joined by a middle dot.
    const wordsOf = (sentence: string) =>
      [...words.segment(sentence.replace(/(?<=\p{L})-(?=\p{L})/gu, '·'))]
        .filter(({ segment }) => /^[\p{L}\p{Nd}]/u.test(segment))
        .map(({ segment, index }) => sentence.slice(index, index + segment.length));
    return (text: string | null) =>
      text === null ? null : [...sentences.segment(text)].map(({ segment }) => wordsOf(segment));
  },
});
