/** JSON as Spark reads it. JSON.parse would round long numbers, reorder keys that look like numbers, and drop repeats. */
import { doubleText } from '../../runtime/numbers.ts';

export class JsonNumber {
  constructor(readonly text: string) {}

  get isInteger(): boolean {
    return /^-?\d+$/.test(this.text);
  }
}

export class JsonObject {
  constructor(readonly entries: [string, Json][]) {}
}

export type Json = null | boolean | string | JsonNumber | JsonObject | Json[];

/** What is taken beyond the standard. */
export interface Leniency {
  singleQuotes?: boolean;
  comments?: boolean;
  bareNames?: boolean;
  leadingZeros?: boolean;
  anyEscape?: boolean;
  controlCharacters?: boolean;
  nonNumbers?: boolean;
}

const MAX_DEPTH = 1000;
const NUMBER = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\w.])/y;
const WORD = /(?:true|false|null|NaN|[+-]?Infinity|[+-]INF)(?!\w)/y;
const BARE_NAME = /[\p{L}\p{N}_$@#*+-]+/uy;
const COMMENT = /\/\/.*|\/\*[\s\S]*?\*\//y;
const ESCAPES: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', '/': '/', '\\': '\\', '"': '"' };
const MALFORMED = Symbol('malformed');

/** The first value in `text`, whatever follows it. Undefined if there is none. */
export function parseJson(text: string, allows: Leniency): Json | undefined {
  let at = 0;
  const take = (token: RegExp) => {
    token.lastIndex = at;
    const found = token.exec(text)?.[0];
    at += found?.length ?? 0;
    return found;
  };
  const peek = (): string => {
    while (text[at] === ' ' || text[at] === '\n' || text[at] === '\t' || text[at] === '\r') at++;
    return allows.comments && take(COMMENT) ? peek() : text[at];
  };
  const accept = (symbol: string) => peek() === symbol && ++at > 0;
  const atString = () => peek() === '"' || (text[at] === "'" && allows.singleQuotes);

  function string(): string {
    const quote = text[at++];
    let result = '';
    for (let start = at; ; at++) {
      if (at >= text.length || (text.charCodeAt(at) < 32 && !allows.controlCharacters)) throw MALFORMED;
      if (text[at] === quote) return result + text.slice(start, at++);
      if (text[at] !== '\\') continue;
      result += text.slice(start, at);
      const letter = text[++at];
      if (letter === 'u' && /^[\da-f]{4}$/i.test(text.slice(at + 1, at + 5)))
        result += String.fromCharCode(Number.parseInt(text.slice(at + 1, (at += 4) + 1), 16));
      else if (letter !== 'u' && (letter in ESCAPES || allows.anyEscape || (letter === "'" && allows.singleQuotes)))
        result += ESCAPES[letter] ?? letter;
      else throw MALFORMED;
      start = at + 1;
    }
  }

  function list<T>(close: string, item: () => T): T[] {
    if (accept(close)) return [];
    const items = [item()];
    while (accept(',')) items.push(item());
    if (!accept(close)) throw MALFORMED;
    return items;
  }

  function value(depth: number): Json {
    if (depth > MAX_DEPTH) throw MALFORMED;
    if (atString()) return string();
    if (accept('[')) return list(']', () => value(depth + 1));
    if (accept('{')) {
      const entry = (): [string, Json] => {
        const name = atString() ? string() : allows.bareNames ? take(BARE_NAME) : undefined;
        if (name === undefined || !accept(':')) throw MALFORMED;
        return [name, value(depth + 1)];
      };
      return new JsonObject(list('}', entry));
    }
    const number = take(NUMBER);
    if (number && (allows.leadingZeros || !/^-?0\d/.test(number)))
      return new JsonNumber(number.replace(/^(-?)0+(?=\d)/, '$1'));
    const word = number ? undefined : take(WORD);
    if (word === 'true' || word === 'false' || word === 'null') return word === 'null' ? null : word === 'true';
    if (!word || !allows.nonNumbers) throw MALFORMED;
    return new JsonNumber(word.replace('INF', 'Infinity').replace('+', ''));
  }

  try {
    return value(0);
  } catch (error) {
    if (error === MALFORMED) return undefined;
    throw error;
  }
}

/** Jackson writes its hex digits in upper case. */
export const jsonString = (text: string): string =>
  JSON.stringify(text).replace(/\\(?:u(....)|.)/g, (whole, digits) => (digits ? `\\u${digits.toUpperCase()}` : whole));

/** Without blanks, and with fractions as Java writes a double. */
export function jsonText(json: Json): string {
  if (typeof json === 'string') return jsonString(json);
  if (json instanceof JsonNumber) return json.isInteger ? json.text : doubleText(Number(json.text));
  if (json instanceof JsonObject)
    return `{${json.entries.map(([name, item]) => `${jsonString(name)}:${jsonText(item)}`).join(',')}}`;
  return Array.isArray(json) ? `[${json.map(jsonText).join(',')}]` : String(json);
}
