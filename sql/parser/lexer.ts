import { SqlError } from '../errors.ts';

export interface Token {
  kind: 'word' | 'quoted' | 'string' | 'number' | 'symbol' | 'end';
  /** Without quotes, and with escapes undone. */
  text: string;
  /** What keywords and symbols are matched against: empty for other tokens. */
  key: string;
  offset: number;
  end: number;
}

const WORD = /[\p{L}\p{N}_]+/uy;
const NUMBER = /(?:\d+\.\d*|\.\d+|\d+)(?:E[+-]?\d+)?(?:BD|[LSYDF])?(?![\p{L}\p{N}_])/iuy;
const SYMBOL = /<=>|\|>|\|\||<<|<>|!=|<=|>=|==|!<|!>|->|=>|::|\/\*\+|[^\s]/uy;
const STRING = /[rR]'[^']*'|[rR]"[^"]*"|'(?:[^'\\]|\\.|'')*'|"(?:[^"\\]|\\.|"")*"/sy;
const QUOTED = /`(?:[^`]|``)*`/y;
const BLANK = /(?:\s|--(?:\\\n|[^\r\n])*)+/y;

const ESCAPES: Record<string, string> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

function matchAt(pattern: RegExp, text: string, offset: number): string | undefined {
  pattern.lastIndex = offset;
  return pattern.exec(text)?.[0];
}

function unquote(literal: string): string {
  if (/^r/i.test(literal)) return literal.slice(2, -1);
  const escaped = new RegExp(`\\\\(u[\\da-fA-F]{4}|U[\\da-fA-F]{8}|[01][0-7]{2}|.)|${literal[0]}{2}`, 'gs');
  return literal.slice(1, -1).replace(escaped, (_, code: string | undefined) => {
    if (code === undefined) return literal[0];
    if (code.length === 1) return ESCAPES[code] ?? code;
    const point = code.length === 3 ? Number.parseInt(code, 8) : Number.parseInt(code.slice(1), 16);
    return point > 0x10ffff ? '\ufffd' : String.fromCodePoint(point);
  });
}

/** The end of the comment that starts at `offset`, or -1 if it has none. Comments nest. */
function commentEnd(text: string, offset: number): number {
  const marks = /\/\*(?!\+)|\*\//g;
  marks.lastIndex = offset + 2;
  for (let depth = 1, mark = marks.exec(text); mark; mark = marks.exec(text)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return -1;
}

export function* tokenize(text: string): Generator<Token> {
  let inHint = false;
  for (let offset = 0; ; ) {
    offset += matchAt(BLANK, text, offset)?.length ?? 0;
    if (offset >= text.length) return yield { kind: 'end', text: '', key: '', offset, end: offset };
    if (text.startsWith('/*', offset) && text[offset + 2] !== '+') {
      const end = commentEnd(text, offset);
      if (end < 0) throw new SqlError('UNCLOSED_BRACKETED_COMMENT', 'This comment has no end.', { text, offset });
      offset = end;
      continue;
    }
    const token = tokenAt(text, offset, inHint);
    if (token.key === '/*+' || token.key === '*/') inHint = token.key === '/*+';
    offset = token.end;
    yield token;
  }
}

function tokenAt(text: string, offset: number, inHint: boolean): Token {
  const token = (kind: Token['kind'], source: string, value = source): Token => {
    const key = kind === 'word' || kind === 'symbol' ? source.toUpperCase() : '';
    return { kind, text: value, key, offset, end: offset + source.length };
  };
  let found: string | undefined;
  if ((found = matchAt(STRING, text, offset))) return token('string', found, unquote(found));
  if ((found = matchAt(QUOTED, text, offset))) return token('quoted', found, found.slice(1, -1).replaceAll('``', '`'));
  if ((found = matchAt(NUMBER, text, offset))) return token('number', found);
  if ((found = matchAt(WORD, text, offset))) return token('word', found);
  if (/['"`]/.test(text[offset]))
    throw new SqlError('PARSE_SYNTAX_ERROR', `This ${text[offset]} is never closed.`, { text, offset });
  return token('symbol', inHint && text.startsWith('*/', offset) ? '*/' : (matchAt(SYMBOL, text, offset) as string));
}

/** Cuts a script at its semicolons. `rest` is what follows the last one, if that is more than comments. */
export function splitStatements(script: string): { statements: string[]; rest: string } {
  const statements: string[] = [];
  let start: number | undefined;
  let end = 0;
  try {
    for (const token of tokenize(script)) {
      if (token.key === ';') {
        if (start !== undefined) statements.push(script.slice(start, end));
        start = undefined;
      } else if (token.kind !== 'end') {
        start ??= token.offset;
      }
      end = token.end;
    }
  } catch {
    start ??= end; // an open quote or comment: more text may close it, and otherwise the parser reports it
  }
  return { statements, rest: start === undefined ? '' : script.slice(start) };
}
