import { SqlError } from '../../errors.ts';
import { duckString } from '../../runtime/duck-sql.ts';
import { arrayOf, BOOLEAN, INT, STRING } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { rememberLast, showingDefaults } from '../optional.ts';
import { type Signature, scalar } from '../table.ts';
import { lengthOf, sliceOf } from './characters.ts';
import { compileJavaRegex, type JavaRegex } from './java-regex.ts';

/** The JavaScript of a function whose second argument is a pattern. */
const matching =
  <Rest extends unknown[]>(run: (text: string, pattern: JavaRegex, ...rest: Rest) => Value): Signature['js'] =>
  () => {
    const compile = rememberLast(compileJavaRegex);
    return (text: string, pattern: string, ...rest: unknown[]) => run(text, compile(pattern), ...(rest as Rest));
  };

function first(text: string, { regex }: JavaRegex): RegExpExecArray | null {
  regex.lastIndex = 0;
  return regex.exec(text);
}

function all(text: string, { regex }: JavaRegex): RegExpExecArray[] {
  const matches: RegExpExecArray[] = [];
  regex.lastIndex = 0;
  for (let match = regex.exec(text); match; match = regex.exec(text)) {
    matches.push(match);
    if (match[0] === '') regex.lastIndex += (text.codePointAt(match.index) ?? 0) > 0xffff ? 2 : 1;
  }
  return matches;
}

function group(match: RegExpExecArray, { groups }: JavaRegex, index: number): string {
  if (index >= 0 && index < groups.length) return match[groups[index]] ?? '';
  throw new SqlError(
    'INVALID_PARAMETER_VALUE.REGEX_GROUP_INDEX',
    `The pattern has groups 0 to ${groups.length - 1}, and no group ${index}.`,
  );
}

scalar('rlike regexp regexp_like', {
  takes: 'string string',
  returns: BOOLEAN,
  text: (args, name) => `${name.toUpperCase()}(${args.join(', ')})`,
  js: matching((text, pattern) => first(text, pattern) !== null),
});
scalar('regexp_count', {
  takes: 'string string',
  returns: INT,
  js: matching((text, pattern) => all(text, pattern).length),
});
scalar('regexp_substr', {
  takes: 'string string',
  returns: STRING,
  js: matching((text, pattern) => first(text, pattern)?.[0] || null),
});

scalar('regexp_instr', {
  takes: 'string string int?',
  returns: INT,
  text: showingDefaults(2, '0'),
  js: matching((text, pattern) => {
    const match = first(text, pattern);
    return match ? lengthOf(text.slice(0, match.index)) + 1 : 0;
  }),
});

scalar('regexp_extract', {
  takes: 'string string int?',
  returns: STRING,
  text: showingDefaults(2, '1'),
  js: matching((text, pattern, index: number = 1) => {
    const match = first(text, pattern);
    return match ? group(match, pattern, index) : '';
  }),
});

scalar('regexp_extract_all', {
  takes: 'string string int?',
  returns: arrayOf(STRING),
  text: showingDefaults(2, '1'),
  js: matching((text, pattern, index: number = 1) => all(text, pattern).map((match) => group(match, pattern, index))),
});

/** In Java's replacements, `$1` and `${name}` are groups, and a backslash quotes. */
function expand(replacement: string, match: RegExpExecArray, pattern: JavaRegex): string {
  return replacement.replace(/\\(.)|\$\{(\w+)\}|\$(\d+)|[\\$]/gs, (_, quoted?: string, name?: string, digits = '') => {
    if (quoted) return quoted;
    let length = digits.length;
    while (length > 1 && Number(digits.slice(0, length)) >= pattern.groups.length) length--;
    const index = name ? pattern.names.get(name) : digits ? Number(digits.slice(0, length)) : undefined;
    if (index !== undefined && index < pattern.groups.length)
      return group(match, pattern, index) + digits.slice(length);
    throw new SqlError(
      'INVALID_REGEXP_REPLACE',
      `The replacement '${replacement}' names no group of the pattern. Put a backslash before a plain $ or backslash.`,
    );
  });
}

scalar('regexp_replace', {
  takes: 'string string string int?',
  text: showingDefaults(3, '1'),
  returns([, , , position], binder) {
    if (!position || ((binder.constant(position, 'The position') as number | null) ?? 1) > 0) return STRING;
    throw new SqlError('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', 'The position for regexp_replace counts from 1.');
  },
  js: matching((whole, pattern, replacement: string, position: number = 1) => {
    if (position > 1 && position > whole.length) return whole;
    const text = whole.slice(position - 1);
    const plain = !/[\\$]/.test(replacement);
    let result = whole.slice(0, position - 1);
    let done = 0;
    for (const match of all(text, pattern)) {
      result += text.slice(done, match.index) + (plain ? replacement : expand(replacement, match, pattern));
      done = match.index + match[0].length;
    }
    return result + text.slice(done);
  }),
});

scalar('split', {
  takes: 'string string int?',
  returns: arrayOf(STRING),
  text: showingDefaults(2, '-1'),
  sql([text], { args: [, pattern, limit] }) {
    const plain =
      pattern.kind === 'literal' &&
      typeof pattern.value === 'string' &&
      /^([^\\^$.|?*+()[\]{}]|\\[^\w])+$/.test(pattern.value);
    return plain && !limit
      ? `string_split(${text}, ${duckString(String(pattern.value).replace(/\\(.)/gs, '$1'))})`
      : undefined;
  },
  js: matching((text, pattern, limit: number = -1) => {
    if (pattern.regex.source === '(?:)' && text !== '') {
      const count = limit > 0 ? Math.min(limit, lengthOf(text)) : lengthOf(text);
      return [...sliceOf(text, 0, count - 1), sliceOf(text, count - 1)];
    }
    const parts: string[] = [];
    let done = 0;
    for (const match of all(text, pattern)) {
      if (parts.length === limit - 1) break;
      if (match.index === 0 && match[0] === '') continue;
      parts.push(text.slice(done, match.index));
      done = match.index + match[0].length;
    }
    return [...parts, text.slice(done)];
  }),
});
