import { type Place, SqlError, unsupported } from '../errors.ts';
import { type Token, tokenize } from './lexer.ts';
import type { Query, Syntax } from './syntax.ts';

/** The two rules that the grammar's other rules call back into. */
export interface Grammar {
  query(cursor: Cursor): Query;
  expression(cursor: Cursor): Syntax;
}

/** Values for `:name` and `?`. */
export type Parameters = Readonly<Record<string, Syntax>> | readonly Syntax[];

/** A position in the tokens of one statement. Phrases are upper-case keywords and symbols, with spaces between. */
export class Cursor {
  position = 0;
  private readonly tokens: Token[];

  constructor(
    readonly text: string,
    private readonly grammar: Grammar,
    private readonly parameters: Parameters = {},
  ) {
    this.tokens = [...tokenize(text)];
    while (this.tokens.at(-2)?.key === ';') this.tokens.splice(-2, 1);
  }

  get place(): Place {
    return { text: this.text, offset: this.peek().offset };
  }

  get atEnd(): boolean {
    return this.peek().kind === 'end';
  }

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.position + ahead, this.tokens.length - 1)];
  }

  next(): Token {
    const token = this.peek();
    if (token.kind === 'end') this.fail();
    this.position++;
    return token;
  }

  is(phrase: string): boolean {
    return phrase.split(' ').every((word, ahead) => this.peek(ahead).key === word);
  }

  accept(phrase: string): boolean {
    const found = this.is(phrase);
    if (found) this.position += phrase.split(' ').length;
    return found;
  }

  /** Takes the first of the phrases that comes next. */
  acceptAny<Phrase extends string>(...phrases: Phrase[]): Phrase | undefined {
    return phrases.find((phrase) => this.accept(phrase));
  }

  expect<Phrase extends string>(...phrases: Phrase[]): Phrase {
    return this.acceptAny(...phrases) ?? this.fail(phrases.join(' or '));
  }

  expectEnd(): void {
    if (!this.atEnd) this.fail('the end of the statement');
  }

  fail(expected?: string): never {
    const { kind, offset, end } = this.peek();
    const found = kind === 'end' ? 'the end of the statement' : `'${this.text.slice(offset, end)}'`;
    const message = `Syntax error at ${found}${expected ? `: expected ${expected}` : ''}.`;
    throw new SqlError('PARSE_SYNTAX_ERROR', message, this.place);
  }

  isIdentifier(ahead = 0): boolean {
    const { kind } = this.peek(ahead);
    return kind === 'word' || kind === 'quoted';
  }

  identifier(): string {
    if (!this.isIdentifier()) this.fail('a name');
    return this.next().text;
  }

  /** `a.b.c`, or `IDENTIFIER('a.b.c')`. */
  qualifiedName(): string[] {
    if (this.accept('IDENTIFIER (')) {
      let name = '';
      do {
        if (this.isIdentifier()) throw unsupported('IDENTIFIER of anything but strings and parameters', this.place);
        name += this.string();
      } while (this.accept('||'));
      this.expect(')');
      return new Cursor(name, this.grammar).qualifiedName();
    }
    const parts = [this.identifier()];
    while (this.is('.') && this.isIdentifier(1) && this.accept('.')) parts.push(this.identifier());
    return parts;
  }

  /** Strings that follow one another are one. */
  string(): string {
    if (this.is(':') || this.is('?')) {
      const given = this.parameter();
      if (given.kind === 'literal' && typeof given.value === 'string') return given.value;
    }
    if (this.peek().kind !== 'string') this.fail('a string');
    let text = '';
    while (this.peek().kind === 'string') text += this.next().text;
    return text;
  }

  integer(): number {
    if (this.peek().kind !== 'number' || !/^\d+$/.test(this.peek().text)) this.fail('a whole number');
    return Number(this.next().text);
  }

  parameter(): Syntax {
    const { place, position } = this;
    const name =
      this.expect(':', '?') === ':'
        ? this.identifier()
        : String(this.tokens.slice(0, position).filter(({ key }) => key === '?').length);
    if (Object.hasOwn(this.parameters, name)) return Reflect.get(this.parameters, name);
    throw new SqlError('UNBOUND_SQL_PARAMETER', 'This parameter has no value. Pass one to spark.sql.', place);
  }

  /** One or more, with commas between. */
  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.accept(',')) items.push(item());
    return items;
  }

  parenthesized<T>(inner: () => T): T {
    this.expect('(');
    const result = inner();
    this.expect(')');
    return result;
  }

  /** `(a, b, c)` */
  identifiers(): string[] {
    return this.parenthesized(() => this.list(() => this.identifier()));
  }

  /** Tries a rule, and goes back if the text does not fit it. */
  attempt<T>(rule: () => T): T | undefined {
    const { position } = this;
    try {
      return rule();
    } catch (error) {
      if (!(error instanceof SqlError) || error.code !== 'PARSE_SYNTAX_ERROR') throw error;
      this.position = position;
      return undefined;
    }
  }

  /** The source from an earlier `position` up to here. */
  textSince(position: number): string {
    return this.text.slice(this.tokens[position].offset, this.peek(-1).end);
  }

  /** Takes all that is left, as it was written. */
  rest(): string {
    const { position } = this;
    this.position = this.tokens.length - 1;
    return position < this.position ? this.textSince(position) : '';
  }

  startsQuery(ahead = 0): boolean {
    return ['SELECT', 'WITH', 'VALUES', 'FROM', 'TABLE'].includes(this.peek(ahead).key);
  }

  query(): Query {
    return this.grammar.query(this);
  }

  expression(): Syntax {
    return this.grammar.expression(this);
  }
}
