/**
 * Java's regular expressions as JavaScript's. Flags can change within a Java pattern, so they are written out: each
 * letter in both cases, each anchor as a lookaround. An atomic group is a lookahead and a reference to what it took.
 */
import { SqlError, unsupported } from '../../errors.ts';
import { caseVariants, classOf, literalOf, propertyClass, SHORTHANDS } from './regex-classes.ts';

export interface JavaRegex {
  /** Global. Set its `lastIndex` before each use. */
  regex: RegExp;
  /** For each of Java's groups, from 0, its number in `regex`. */
  groups: number[];
  names: Map<string, number>;
}

const LINE_END = '[\\n\\r\\x85\\u2028\\u2029]';
const WORD = '[\\p{L}\\p{Nd}_]';
const CONTROLS: Record<string, number> = { t: 9, n: 10, r: 13, f: 12, a: 7, e: 27 };
const ASSERTIONS: Record<string, string> = {
  A: '^',
  z: '$',
  Z: `(?=(?:\\r\\n|${LINE_END})?$)`,
  b: `(?:(?<=${WORD})(?!${WORD})|(?<!${WORD})(?=${WORD}))`,
  B: `(?:(?<=${WORD})(?=${WORD})|(?<!${WORD})(?!${WORD}))`,
  R: '(?:\\r\\n|[\\n-\\r\\x85\\u2028\\u2029])',
};

export function compileJavaRegex(pattern: string): JavaRegex {
  const translator = new Translator(pattern);
  const named = translator.alternatives();
  if (!translator.atEnd) translator.fail('a ) has no (');
  const order = Array.from(named.matchAll(/\(\?<([ga]\d+)>/g), ([, name]) => name);
  const source = named
    .replace(/\(\?<[ga]\d+>/g, '(')
    .replace(/\\k<([ga]\d+)>/g, (_, name) => (order.includes(name) ? `(?:\\${order.indexOf(name) + 1})` : '(?!)'));
  const groups = Array.from({ length: translator.groups + 1 }, (_, group) => order.indexOf(`g${group}`) + 1);
  try {
    return { regex: new RegExp(source, 'gu'), groups, names: translator.names };
  } catch (error) {
    return translator.fail(String((error as Error).message.split(': ').at(-1)).toLowerCase());
  }
}

class Translator {
  groups = 0;
  readonly names = new Map<string, number>();
  private atomics = 0;
  private flags = '';
  private rest: string;

  constructor(private readonly pattern: string) {
    this.rest = pattern.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (whole, quoted?: string) =>
      quoted === undefined
        ? whole
        : Array.from(quoted, (character) => `\\x{${character.codePointAt(0)?.toString(16)}}`).join(''),
    );
  }

  get atEnd(): boolean {
    return this.rest === '';
  }

  fail(why: string): never {
    throw new SqlError('INVALID_PARAMETER_VALUE.PATTERN', `'${this.pattern}' is not a regular expression: ${why}.`);
  }

  alternatives(): string {
    let source = '';
    while (this.skipComments() && this.rest[0] !== ')') source += this.take(/^\|/) ? '|' : this.quantified(this.atom());
    return source;
  }

  private take(token: RegExp): RegExpExecArray | undefined {
    const match = token.exec(this.rest) ?? undefined;
    this.rest = this.rest.slice(match?.[0].length ?? 0);
    return match;
  }

  /** False at the end. */
  private skipComments(): boolean {
    if (this.flags.includes('x')) this.take(/^(?:\s|#.*)+/);
    return !this.atEnd;
  }

  private atomic(source: string): string {
    const name = `a${++this.atomics}`;
    return `(?:(?=(?<${name}>${source}))\\k<${name}>)`;
  }

  private quantified(atom: string): string {
    this.skipComments();
    const [, count, mode] = (atom && this.take(/^([*+?]|\{\d+(?:,\d*)?\})([?+]?)/)) || [];
    if (!count) return atom;
    return mode === '+' ? this.atomic(`(?:${atom})${count}`) : `(?:${atom})${count}${mode}`;
  }

  private atom(): string {
    const [character] = this.take(/^./su) ?? this.fail('it ends too soon');
    const lineEnd = this.flags.includes('d') ? '[\\n]' : LINE_END;
    const multiline = this.flags.includes('m');
    switch (character) {
      case '(':
        return this.group();
      case '[':
        return this.characterClass();
      case '.':
        return this.flags.includes('s') ? '[^]' : `[^${lineEnd.slice(1)}`;
      case '^':
        return multiline ? `(?<=^|${lineEnd})(?!(?<=\\r)\\n|$)` : '^';
      case '$':
        return multiline ? `(?=$|${lineEnd})(?!(?<=\\r)\\n)` : `(?=(?:\\r\\n|${lineEnd})?$)(?!(?<=\\r)\\n)`;
      case '\\':
        return this.escapedAtom();
      default:
        if ('*+?{'.includes(character)) this.fail(`${character} follows nothing that it could repeat`);
        return this.literal(character.codePointAt(0) as number);
    }
  }

  private literal(point: number): string {
    const variants = caseVariants(point, point, this.flags);
    return variants === '' ? literalOf(point) : `[${literalOf(point)}${variants}]`;
  }

  private group(): string {
    const outerFlags = this.flags;
    const body = () => {
      const source = this.alternatives();
      if (!this.take(/^\)/)) this.fail('a ( has no )');
      this.flags = outerFlags;
      return source;
    };
    const lookaround = this.take(/^\?<?[=!]/);
    if (lookaround) return `(${lookaround[0]}${body()})`;
    if (this.take(/^\?>/)) return this.atomic(body());
    const [, on, off = '', ending] = this.take(/^\?([idmsuxU]*)(?:-([idmsuxU]*))?([:)])/) ?? [];
    if (ending) {
      this.flags = [...(this.flags + on)].filter((flag) => !off.includes(flag)).join('');
      return ending === ':' ? `(?:${body()})` : '';
    }
    const name = this.take(/^\?<([A-Za-z][A-Za-z\d]*)>/)?.[1];
    if (this.rest[0] === '?' || (name && this.names.has(name)))
      this.fail('a group starts with an unknown or repeated name or flag');
    const number = ++this.groups;
    if (name) this.names.set(name, number);
    return `(?<g${number}>${body()})`;
  }

  private escapedAtom(): string {
    const assertion = this.take(/^[AzZbBR]/);
    if (assertion) return ASSERTIONS[assertion[0]];
    if (/^[GXN]/.test(this.rest)) throw unsupported(`\\${this.rest[0]} in a regular expression`);
    const reference =
      this.take(/^k<(\w+)>/) ??
      (Number(this.rest.slice(0, 2)) <= this.groups ? this.take(/^[1-9]\d/) : undefined) ??
      this.take(/^[1-9]/);
    if (reference) {
      if (this.flags.includes('i')) throw unsupported('a back reference in a regular expression that ignores case');
      return `\\k<g${reference[1] ? (this.names.get(reference[1]) ?? this.fail(`no group is named ${reference[1]}`)) : reference[0]}>`;
    }
    const item = this.escaped();
    return typeof item === 'number' ? this.literal(item) : item;
  }

  /** A code point, or a class in brackets. */
  private escaped(): number | string {
    const [, letter, braced, single] = this.take(/^([pP])(?:\{([^}]+)\}|(\w))/) ?? [];
    if (letter)
      return classOf(
        propertyClass(braced ?? single, this.flags) ?? this.fail(`\\p{${braced ?? single}} is unknown`),
        letter === 'P',
      );
    const shorthand = this.take(/^[dswhv]/i)?.[0];
    if (shorthand)
      return classOf(SHORTHANDS[shorthand.toLowerCase()][this.flags.includes('U') ? 1 : 0], shorthand < 'a');
    const pair = this.take(/^u(d[89ab]..)\\u(d[c-f]..)/i);
    if (pair)
      return String.fromCharCode(...pair.slice(1).map((unit) => Number.parseInt(unit, 16))).codePointAt(0) as number;
    const hex = this.take(/^(?:x([\da-fA-F]{2})|x\{([\da-fA-F]{1,6})\}|u([\da-fA-F]{4}))/);
    if (hex) return Number.parseInt(hex[1] ?? hex[2] ?? hex[3], 16);
    const octal = this.take(/^0([0-3][0-7]{2}|[0-7]{1,2})/);
    if (octal) return Number.parseInt(octal[1], 8);
    const [text] = this.take(/^c?./su) ?? this.fail('it ends with a backslash');
    if (text.length === 2 && text[0] === 'c') return text.charCodeAt(1) ^ 64;
    return (
      CONTROLS[text] ?? (/[A-Za-z\d]/.test(text) ? this.fail(`\\${text} is unknown`) : (text.codePointAt(0) as number))
    );
  }

  /** From after the [. What JavaScript's brackets cannot say, a lookahead does. */
  private characterClass(): string {
    const negated = this.take(/^\^/) !== undefined;
    const sides = [{ plain: '', others: [] as string[] }];
    const item = () =>
      this.take(/^\\/)
        ? this.escaped()
        : ((this.take(/^./su) ?? this.fail('a [ has no ]'))[0].codePointAt(0) as number);
    for (let first = true; !this.skipComments() || first || !this.take(/^\]/); first = false) {
      const side = sides[sides.length - 1];
      if (this.take(/^&&/)) {
        sides.push({ plain: '', others: [] });
        continue;
      }
      const low = this.take(/^\[/) ? this.characterClass() : item();
      if (typeof low === 'string') {
        if (/^\[[^^]/.test(low)) side.plain += low.slice(1, -1);
        else side.others.push(low);
        continue;
      }
      const high = this.take(/^-(?![\][])/) ? item() : low;
      if (typeof high === 'string' || high < low) this.fail('a range of characters runs backwards');
      side.plain += literalOf(low) + (high > low ? `-${literalOf(high)}` : '') + caseVariants(low, high, this.flags);
    }
    const filled = sides.filter(({ plain, others }) => plain !== '' || others.length > 0);
    if (filled.length === 1 && filled[0].others.length === 0) return classOf(filled[0].plain, negated);
    const all = filled.map(({ plain, others }) => `(?=${[`[${plain}]`, ...others].join('|')})`).join('');
    return negated ? `(?:(?!${all})[^])` : `(?:${all}[^])`;
  }
}
