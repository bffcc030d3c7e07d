/** Functions that look for one string in another. */
import { BOOLEAN, DOUBLE, INT, STRING } from '../../types/data-type.ts';
import { showingDefaults } from '../optional.ts';
import { type Signature, scalar } from '../table.ts';
import { forBytes, lengthOf, sliceOf } from './characters.ts';

for (const [name, duck, method] of [
  ['contains', 'contains', 'includes'],
  ['startswith', 'starts_with', 'startsWith'],
  ['endswith', 'ends_with', 'endsWith'],
] as const) {
  const signature: Signature = {
    takes: 'string string',
    returns: BOOLEAN,
    sql: (args) => `${duck}(${args.join(', ')})`,
    js: () => (text: string, part: string) => text[method](part),
  };
  scalar(name, signature, forBytes(signature));
}

function locate(part: string, text: string, from: number): number {
  if (from < 1) return 0;
  if (part === '') return 1;
  const at = text.indexOf(part, sliceOf(text, 0, from - 1).length);
  return at < 0 ? 0 : lengthOf(text.slice(0, at)) + 1;
}

scalar('instr', {
  takes: 'string string',
  returns: INT,
  sql: ([text, part]) => `instr(${text}, ${part})`,
  js: () => (text: string, part: string) => locate(part, text, 1),
});

scalar('locate position', {
  takes: 'string string int?',
  returns: INT,
  text: showingDefaults(2, '1'),
  nulls: true,
  sql: ([part, text, from]) => (from === undefined ? `instr(${text}, ${part})` : undefined),
  js:
    () =>
    (part: string | null, text: string | null, from: number | null = 1) =>
      from === null ? 0 : part === null || text === null ? null : locate(part, text, from),
});

scalar('find_in_set', {
  takes: 'string string',
  returns: INT,
  js: () => (item: string, list: string) => list.split(',').indexOf(item) + 1,
});

scalar('replace', {
  takes: 'string string string?',
  returns: STRING,
  text: showingDefaults(2, ''),
  sql: ([text, old, next = "''"]) => `replace(${text}, ${old}, ${next})`,
  js:
    () =>
    (text: string, old: string, next = '') =>
      old === '' ? text : text.split(old).join(next),
});

scalar('translate', {
  takes: 'string string string',
  returns: STRING,
  js: () => (text: string, from: string, to: string) => {
    const [old, next] = [[...from], [...to]];
    return Array.from(text, (character) =>
      old.includes(character) ? (next[old.indexOf(character)] ?? '') : character,
    ).join('');
  },
});

scalar('levenshtein', {
  takes: 'string string int?',
  returns: INT,
  js:
    () =>
    (left: string, right: string, threshold = Number.POSITIVE_INFINITY) => {
      const columns = [...right];
      const row = Int32Array.from({ length: columns.length + 1 }, (_, index) => index);
      for (const character of left) {
        let diagonal = row[0]++;
        for (let at = 1; at < row.length; at++) {
          const best = Math.min(row[at] + 1, row[at - 1] + 1, diagonal + (columns[at - 1] === character ? 0 : 1));
          diagonal = row[at];
          row[at] = best;
        }
      }
      return row[columns.length] > threshold ? -1 : row[columns.length];
    },
});

scalar('jaro_winkler_similarity', {
  takes: 'string string',
  returns: DOUBLE,
  js: () => (left: string, right: string) => {
    if (left === right) return 1;
    const [a, b] = [[...left], [...right]];
    const reach = Math.max(0, Math.floor(Math.max(a.length, b.length) / 2) - 1);
    const taken = b.map(() => false);
    const matched = a.filter((character, at) => {
      const found = b.findIndex(
        (other, index) => !taken[index] && other === character && Math.abs(index - at) <= reach,
      );
      if (found >= 0) taken[found] = true;
      return found >= 0;
    });
    const count = matched.length;
    if (count === 0) return 0;
    const misplaced = b
      .filter((_, index) => taken[index])
      .filter((character, index) => character !== matched[index]).length;
    const jaro = (count / a.length + count / b.length + (count - misplaced / 2) / count) / 3;
    let prefix = 0;
    while (prefix < 4 && prefix < a.length && a[prefix] === b[prefix]) prefix++;
    return jaro + 0.1 * prefix * (1 - jaro);
  },
});
