import { located, unsupported } from '../errors.ts';
import { BOOLEAN, VOID } from '../types/data-type.ts';
import { functionCall } from './calls.ts';
import type { Cursor } from './cursor.ts';
import { keywordLiteral, numberLiteral } from './literals.ts';
import { callOf, type Query, type Syntax, textOf } from './syntax.ts';
import { dataType } from './types.ts';

/** Binary operators, the loosest first. */
const LEVELS = [
  ['=', '==', '<>', '!=', '<', '<=', '>', '>=', '<=>', '!<', '!>'],
  ['|'],
  ['^'],
  ['&'],
  ['<<', '>>', '>>>'],
  ['+', '-', '||'],
  ['*', '/', '%', 'DIV'],
];
const LEVEL_OF = new Map(LEVELS.flatMap((operators, level) => operators.map((operator) => [operator, level])));
const SYNONYMS: Record<string, string> = { '==': '=', '!<': '>=', '!>': '<=', '||': 'concat', DIV: 'div' };

/** Words that go on with a statement, and so are never taken as a name unless they are quoted or follow AS. */
const CLAUSE_WORDS = new Set(
  'FROM WHERE GROUP HAVING ORDER SORT CLUSTER DISTRIBUTE LIMIT OFFSET WINDOW UNION INTERSECT EXCEPT MINUS LATERAL JOIN INNER LEFT RIGHT FULL CROSS SEMI ANTI NATURAL ON USING PIVOT UNPIVOT TABLESAMPLE SELECT FOR AS INSERT'.split(
    ' ',
  ),
);

export function atAlias(cursor: Cursor): boolean {
  if (!cursor.is('QUALIFY')) return cursor.isIdentifier() && !CLAUSE_WORDS.has(cursor.peek().key);
  // It is a name unless a condition follows.
  const { kind, key } = cursor.peek(1);
  return kind === 'end' || [',', ')', '|>'].includes(key) || CLAUSE_WORDS.has(key);
}

const not = (value: Syntax, negated = true): Syntax =>
  negated ? { ...callOf('not', value), place: value.place } : value;

export function expression(cursor: Cursor): Syntax {
  const chain = (keyword: string, operand: () => Syntax) => {
    let left = operand();
    for (let { place } = cursor; cursor.accept(keyword); { place } = cursor)
      left = { ...callOf(keyword.toLowerCase(), left, operand()), place };
    return left;
  };
  const negation = (): Syntax => (cursor.acceptAny('NOT', '!') ? not(negation()) : predicate(cursor));
  return chain('OR', () => chain('AND', negation));
}

/** An expression with an optional alias. */
export function namedExpression(cursor: Cursor): Syntax {
  const value = expression(cursor);
  if (!cursor.accept('AS') && !atAlias(cursor)) return value;
  const names = cursor.is('(') ? cursor.identifiers() : [cursor.identifier()];
  return { kind: 'alias', value, names, place: value.place };
}

function predicate(cursor: Cursor): Syntax {
  const left = valueExpression(cursor);
  const { place, position } = cursor;
  const call = (name: string, ...args: Syntax[]): Syntax => ({ ...callOf(name, left, ...args), place });
  if (cursor.accept('IS')) {
    const negated = cursor.acceptAny('NOT', '!') !== undefined;
    const test = cursor.expect('NULL', 'UNKNOWN', 'TRUE', 'FALSE', 'DISTINCT FROM');
    if (test === 'NULL' || test === 'UNKNOWN') return call(negated ? 'isnotnull' : 'isnull');
    if (test === 'DISTINCT FROM') return not(call('<=>', valueExpression(cursor)), !negated);
    return not(call('<=>', { kind: 'literal', type: BOOLEAN, value: test === 'TRUE' }), negated);
  }
  const negated = cursor.acceptAny('NOT', '!') !== undefined;
  const operator = cursor.acceptAny('BETWEEN', 'IN', 'LIKE', 'ILIKE', 'RLIKE', 'REGEXP');
  switch (operator) {
    case undefined:
      cursor.position = position;
      return left;
    case 'BETWEEN': {
      const low = valueExpression(cursor);
      cursor.expect('AND');
      return not(call('between', low, valueExpression(cursor)), negated);
    }
    case 'IN': {
      const query = subquery(cursor);
      if (!query) return not(call('in', ...cursor.parenthesized(() => cursor.list(() => expression(cursor)))), negated);
      const values = left.kind === 'call' && left.name === 'struct' ? left.args : [left];
      return not({ kind: 'subquery', test: 'in', query, values, place, source: cursor.textSince(position) }, negated);
    }
    case 'RLIKE':
    case 'REGEXP':
      return not(call('rlike', valueExpression(cursor)), negated);
  }
  const like = (...args: Syntax[]) => not(call(operator.toLowerCase(), ...args), negated);
  const quantifier = cursor.acceptAny('ALL (', 'ANY (', 'SOME (');
  if (!quantifier) return like(valueExpression(cursor), ...(cursor.accept('ESCAPE') ? [textOf(cursor.string())] : []));
  const tests = cursor.list(() => like(expression(cursor)));
  cursor.expect(')');
  return tests.reduce((a, b) => callOf(quantifier === 'ALL (' ? 'and' : 'or', a, b));
}

/** `>>` is lexed as two tokens, since it also closes two types. */
function operatorAt(cursor: Cursor): { operator: string; tokens: number } {
  let tokens = 1;
  if (!cursor.is('>')) return { operator: cursor.peek().key, tokens };
  while (cursor.peek(tokens).key === '>' && cursor.peek(tokens).offset === cursor.peek(tokens - 1).end) tokens++;
  return { operator: '>'.repeat(tokens), tokens };
}

function valueExpression(cursor: Cursor, loosest = 0): Syntax {
  let left = unary(cursor);
  for (;;) {
    const { place } = cursor;
    const { operator, tokens } = operatorAt(cursor);
    const level = LEVEL_OF.get(operator);
    if (level === undefined || level < loosest) return left;
    cursor.position += tokens;
    const unequal = operator === '<>' || operator === '!=';
    const name = unequal ? '=' : (SYNONYMS[operator] ?? operator);
    left = not({ ...callOf(name, left, valueExpression(cursor, level + 1)), place }, unequal);
  }
}

function unary(cursor: Cursor): Syntax {
  const { place } = cursor;
  if (!(cursor.is('-') && cursor.peek(1).kind === 'number')) {
    const sign = cursor.acceptAny('-', '+', '~');
    if (sign) return { ...callOf(sign, unary(cursor)), place };
  }
  let value: Syntax = { ...primary(cursor), place };
  for (;;) {
    if (cursor.accept('[')) {
      value = { kind: 'index', of: value, index: expression(cursor), place };
      cursor.expect(']');
    } else if (cursor.accept('.')) {
      value = { kind: 'field', of: value, name: cursor.identifier(), place };
    } else if (cursor.accept('::')) {
      value = { kind: 'cast', value, type: dataType(cursor), orNull: false, place };
    } else if (cursor.accept('COLLATE')) {
      if (!cursor.accept('UTF8_BINARY')) throw unsupported('collations', cursor.place);
    } else {
      return value;
    }
  }
}

/** A query in parentheses, if one comes next. Only trying tells `((SELECT 1) UNION …)` from `((SELECT 1) + 1)`. */
export function subquery(cursor: Cursor): Query | undefined {
  let depth = 0;
  while (cursor.peek(depth).key === '(') depth++;
  if (depth === 0 || !cursor.startsQuery(depth)) return undefined;
  const rule = () => cursor.parenthesized(() => cursor.query());
  return depth === 1 && ['SELECT', 'WITH'].includes(cursor.peek(1).key) ? rule() : cursor.attempt(rule);
}

function lambdaParameters(cursor: Cursor): string[] | undefined {
  let last = 0;
  if (cursor.is('(')) {
    for (last = 2; cursor.peek(last).key === ',' && cursor.isIdentifier(last - 1); ) last += 2;
    if (cursor.peek(last).key !== ')') return undefined;
  }
  if (cursor.peek(last + 1).key !== '->') return undefined;
  const parameters = last === 0 ? [cursor.identifier()] : cursor.identifiers();
  cursor.expect('->');
  return parameters;
}

function primary(cursor: Cursor): Syntax {
  const { place } = cursor;
  const token = cursor.peek();
  if (token.kind === 'string') return textOf(cursor.string());
  if (token.kind === 'number' || token.key === '-')
    return located(place, () => numberLiteral((cursor.accept('-') ? '-' : '') + cursor.next().text));
  if (token.key === ':' || token.key === '?') return cursor.parameter();
  if (token.key === '*') return star(cursor, []);
  if (cursor.accept('NULL')) return { kind: 'literal', type: VOID, value: null };
  if (cursor.acceptAny('TRUE', 'FALSE')) return { kind: 'literal', type: BOOLEAN, value: token.key === 'TRUE' };
  if (cursor.accept('CASE')) return caseExpression(cursor);
  const literal = keywordLiteral(cursor);
  if (literal) return literal;
  const parameters = lambdaParameters(cursor);
  if (parameters) return { kind: 'lambda', parameters, body: expression(cursor) };

  const { position } = cursor;
  const test = cursor.accept('EXISTS') ? 'exists' : 'scalar';
  const query = subquery(cursor);
  if (query) return { kind: 'subquery', test, query, values: [], source: cursor.textSince(position) };
  cursor.position = position;
  if (token.key === '(') {
    const items = cursor.parenthesized(() => cursor.list(() => namedExpression(cursor)));
    return items.length === 1 && items[0].kind !== 'alias' ? items[0] : callOf('struct', ...items);
  }
  if (!cursor.isIdentifier() || token.key === 'FROM' || token.key === 'SELECT') cursor.fail('an expression');
  const parts = cursor.qualifiedName();
  if (cursor.is('(')) return functionCall(cursor, parts.join('.'), () => valueExpression(cursor), namedExpression);
  return cursor.is('. *') && cursor.accept('.') ? star(cursor, parts) : { kind: 'name', parts };
}

function star(cursor: Cursor, qualifier: string[]): Syntax {
  cursor.expect('*');
  if (!cursor.is('EXCEPT (') || cursor.startsQuery(2)) return { kind: 'star', qualifier };
  cursor.next();
  return { kind: 'star', qualifier, except: cursor.parenthesized(() => cursor.list(() => cursor.qualifiedName())) };
}

/** As a call: conditions and results in turn, and then perhaps the ELSE. */
function caseExpression(cursor: Cursor): Syntax {
  const operand = cursor.is('WHEN') ? undefined : expression(cursor);
  const args: Syntax[] = [];
  cursor.expect('WHEN');
  do {
    const condition = expression(cursor);
    cursor.expect('THEN');
    args.push(operand ? callOf('=', operand, condition) : condition, expression(cursor));
  } while (cursor.accept('WHEN'));
  if (cursor.accept('ELSE')) args.push(expression(cursor));
  cursor.expect('END');
  return callOf('case', ...args);
}
