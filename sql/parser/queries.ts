import { SqlError, unsupported } from '../errors.ts';
import { orderings, windowSpecification } from './calls.ts';
import type { Cursor } from './cursor.ts';
import { namedExpression } from './expressions.ts';
import { pipeOperator, sealed } from './pipes.ts';
import { extended, fromClause, values } from './relations.ts';
import {
  type CommonTable,
  cube,
  type GroupingSyntax,
  type Query,
  rollup,
  type SelectQuery,
  STAR,
  type Syntax,
  type WindowSyntax,
} from './syntax.ts';

export function query(cursor: Cursor): Query {
  if (!cursor.accept('WITH')) return piped(cursor);
  const recursive = cursor.accept('RECURSIVE');
  const tables = commonTables(cursor);
  return { kind: 'with', tables, recursive, body: piped(cursor) };
}

function piped(cursor: Cursor): Query {
  let from = organized(cursor, setOperation(cursor));
  while (cursor.accept('|>')) {
    const { position } = cursor;
    if (cursor.accept('SELECT')) from = select(cursor, from, true);
    else from = pipeOperator(cursor, from) ?? organized(cursor, setOperation(cursor, sealed(from)));
    if (cursor.position === position) cursor.fail('a pipe operator');
  }
  return from;
}

/** What follows WITH. */
export function commonTables(cursor: Cursor): CommonTable[] {
  const names = new Set<string>();
  return cursor.list(() => {
    const { place } = cursor;
    const name = cursor.identifier();
    if (names.has(name.toLowerCase()))
      throw new SqlError('DUPLICATED_CTE_NAMES', `This WITH defines \`${name}\` twice.`, place);
    names.add(name.toLowerCase());
    const columns = cursor.is('(') && !cursor.startsQuery(1) ? cursor.identifiers() : undefined;
    const levels = cursor.accept('MAX RECURSION LEVEL') ? cursor.integer() : undefined;
    cursor.accept('AS');
    const from = cursor.parenthesized(() => query(cursor));
    return { name, query: { kind: 'alias', from, name, columns, place }, levels };
  });
}

/** `first` is the first operand, if that has been parsed. */
function setOperation(cursor: Cursor, first?: Query): Query {
  const chain = (start: Query, operators: ('UNION' | 'EXCEPT' | 'MINUS' | 'INTERSECT')[], operand: () => Query) => {
    for (let left = start; ; ) {
      const { place } = cursor;
      const word = cursor.acceptAny(...operators);
      if (!word) return left;
      const all = cursor.acceptAny('ALL', 'DISTINCT') === 'ALL';
      const [operator, right] = [word === 'MINUS' ? 'EXCEPT' : word, operand()] as const;
      left = { kind: 'set', operator, all, left, right, place };
      if (operator === 'INTERSECT') left.bare = true;
    }
  };
  const intersection = (start = term(cursor)) => chain(start, ['INTERSECT'], () => term(cursor));
  return chain(intersection(first), ['UNION', 'EXCEPT', 'MINUS'], () => intersection());
}

function term(cursor: Cursor): Query {
  const { place } = cursor;
  if (cursor.is('(')) {
    const inner = cursor.parenthesized(() => query(cursor));
    return inner.kind === 'set' ? { ...inner, bare: false } : inner;
  }
  switch (cursor.acceptAny('SELECT', 'VALUES', 'TABLE', 'FROM')) {
    case 'SELECT':
      return select(cursor);
    case 'VALUES':
      return { ...values(cursor), place };
    case 'TABLE':
      return { kind: 'table', name: cursor.qualifiedName(), place };
    case 'FROM': {
      const from = fromClause(cursor);
      return cursor.accept('SELECT')
        ? select(cursor, from)
        : cursor.is('|>')
          ? from
          : { kind: 'select', from, items: [STAR] };
    }
    default:
      return cursor.fail('a query');
  }
}

/** One SELECT of `FROM … INSERT … SELECT … INSERT … SELECT …`. */
export function selectFrom(cursor: Cursor, from: Query): Query {
  cursor.expect('SELECT');
  return organized(cursor, select(cursor, from));
}

/** ORDER BY and its like, and LIMIT. */
function organized(cursor: Cursor, body: Query): Query {
  const { place } = cursor;
  let from = body;
  const keys = () => cursor.list(() => cursor.expression());
  if (cursor.accept('ORDER BY')) {
    from = { kind: 'sort', from, orderBy: orderings(cursor), global: true, ordinals: true, place };
  } else if (cursor.accept('CLUSTER BY')) {
    const by = keys();
    const orderBy = by.map((key) => ({ by: key, descending: false, nullsFirst: true }));
    from = { kind: 'sort', from: { kind: 'repartition', from, by, shuffle: true }, orderBy, global: false };
  } else {
    if (cursor.accept('DISTRIBUTE BY')) from = { kind: 'repartition', from, by: keys(), shuffle: true };
    if (cursor.accept('SORT BY'))
      from = { kind: 'sort', from, orderBy: orderings(cursor), global: false, ordinals: true };
  }
  if (cursor.is('WINDOW') && body.kind === 'select') body.windows = windowClause(cursor);
  const count = cursor.accept('LIMIT') && !cursor.accept('ALL') ? cursor.expression() : undefined;
  const offset = cursor.accept('OFFSET') ? cursor.expression() : undefined;
  return count || offset ? { kind: 'limit', from, count, offset, place } : from;
}

function select(cursor: Cursor, given?: Query, inPipe = false): Query {
  const { place } = cursor;
  const hinted = hints(cursor);
  const distinct = ![',', 'FROM'].includes(cursor.peek(1).key) && cursor.acceptAny('DISTINCT', 'ALL') === 'DISTINCT';
  const items = cursor.list(() => namedExpression(cursor));
  if (cursor.is('USING')) throw unsupported('TRANSFORM … USING. Use rdd.pipe', cursor.place);
  let from: Query = given ?? (cursor.accept('FROM') ? fromClause(cursor) : { kind: 'one-row' });
  while (cursor.is('LATERAL VIEW')) from = extended(cursor, from);
  if (!inPipe && cursor.accept('WHERE')) from = { kind: 'filter', from, condition: cursor.expression() };
  const body: Query & SelectQuery = { kind: 'select', from, items, ordinals: true, place };
  if (!inPipe && cursor.accept('GROUP BY')) body.groupBy = grouping(cursor);
  if (!inPipe && cursor.accept('HAVING')) body.having = cursor.expression();
  if (cursor.is('WINDOW')) body.windows = windowClause(cursor);
  if (cursor.accept('QUALIFY')) body.qualify = cursor.expression();
  if (cursor.is('WINDOW')) body.windows = windowClause(cursor);
  const result: Query = distinct ? { kind: 'distinct', from: body, place } : body;
  return hinted.reduceRight<Query>((inner, hint) => ({ kind: 'hint', from: inner, ...hint, place }), result);
}

function hints(cursor: Cursor): { name: string; args: Syntax[] }[] {
  const found = [];
  while (cursor.accept('/*+')) {
    while (!cursor.accept('*/')) {
      const name = cursor.identifier();
      const args = cursor.accept('( )') || !cursor.is('(') ? [] : parenthesizedList(cursor);
      found.push({ name, args });
      cursor.accept(',');
    }
  }
  return found;
}

const parenthesizedList = (cursor: Cursor): Syntax[] =>
  cursor.parenthesized(() => cursor.list(() => cursor.expression()));

function windowClause(cursor: Cursor): Map<string, WindowSyntax> {
  cursor.expect('WINDOW');
  const { place } = cursor;
  const definitions = new Map<string, WindowSyntax | string>();
  cursor.list(() => {
    const name = cursor.identifier().toLowerCase();
    if (definitions.has(name))
      throw new SqlError('INVALID_SQL_SYNTAX.REPETITIVE_WINDOW_DEFINITION', `\`${name}\` is defined twice.`, place);
    cursor.expect('AS');
    definitions.set(name, windowSpecification(cursor));
  });
  return new Map(
    [...definitions].map(([name, given]) => {
      const window = typeof given === 'string' ? definitions.get(given.toLowerCase()) : given;
      if (typeof window === 'object') return [name, window];
      throw new SqlError('INVALID_SQL_SYNTAX.INVALID_WINDOW_REFERENCE', `\`${given}\` is not a window.`, place);
    }),
  );
}

function grouping(cursor: Cursor): GroupingSyntax {
  let hasSets = false;
  const set = (): Syntax[] => {
    if (cursor.accept('( )')) return [];
    const key = cursor.expression();
    return key.kind === 'call' && key.name === 'struct' && cursor.peek(-1).key === ')' ? key.args : [key];
  };
  const analytics = (): Syntax[][] | undefined => {
    const word = cursor.acceptAny('ROLLUP (', 'CUBE (', 'GROUPING SETS (');
    if (!word) return undefined;
    hasSets = true;
    const nested = word === 'GROUPING SETS (';
    const sets = cursor.list(() => (nested && analytics()) || [set()]).flat();
    if (!nested && sets.some((each) => each.length === 0))
      throw new SqlError('INVALID_SQL_SYNTAX.EMPTY_GROUPING_SET', 'ROLLUP and CUBE take no empty set.', cursor.place);
    cursor.expect(')');
    return nested ? sets : word === 'CUBE (' ? cube(sets) : rollup(sets);
  };
  const factors = cursor.list(() => analytics() ?? [cursor.accept('( )') ? [] : [cursor.expression()]]);
  if (hasSets) return { factors, hasSets };
  const keys = factors.map(([only]) => only);
  if (cursor.accept('WITH ROLLUP')) return { factors: [rollup(keys)], hasSets: true };
  if (cursor.accept('WITH CUBE')) return { factors: [cube(keys)], hasSets: true };
  const sets = analytics();
  if (sets) return { factors: [sets], hasSets: true, keys: keys.flat() };
  return { factors, hasSets };
}
