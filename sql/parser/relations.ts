/** The FROM clause. */
import { SqlError, unsupported } from '../errors.ts';
import type { Cursor } from './cursor.ts';
import { atAlias, namedExpression, subquery } from './expressions.ts';
import { callOf, type JoinQuery, type JoinType, nameOf, type Query, type Syntax } from './syntax.ts';

const JOINS: Record<string, JoinType> = {
  JOIN: 'inner',
  'INNER JOIN': 'inner',
  'CROSS JOIN': 'inner',
  'LEFT JOIN': 'left',
  'LEFT OUTER JOIN': 'left',
  'RIGHT JOIN': 'right',
  'RIGHT OUTER JOIN': 'right',
  'FULL JOIN': 'full',
  'FULL OUTER JOIN': 'full',
  'SEMI JOIN': 'semi',
  'LEFT SEMI JOIN': 'semi',
  'ANTI JOIN': 'anti',
  'LEFT ANTI JOIN': 'anti',
};

/** As in Spark, a comma binds as JOIN does: an ON may name any table to its left. */
export function fromClause(cursor: Cursor): Query {
  cursor.accept('LATERAL');
  let from = extended(cursor, relation(cursor));
  while (cursor.accept(',')) {
    const lateral = cursor.accept('LATERAL');
    from = extended(cursor, { kind: 'join', type: 'inner', left: from, right: relation(cursor), lateral });
  }
  return from;
}

/** Adds the joins, lateral views and pivots that follow. */
export function extended(cursor: Cursor, first: Query): Query {
  for (let from = first; ; ) {
    const { place } = cursor;
    const next = cursor.accept('LATERAL VIEW')
      ? lateralView(cursor, from)
      : cursor.accept('PIVOT')
        ? aliased(cursor, pivot(cursor, from))
        : cursor.accept('UNPIVOT')
          ? aliased(cursor, unpivot(cursor, from))
          : join(cursor, from);
    if (!next) return from;
    from = { ...next, place };
  }
}

function join(cursor: Cursor, left: Query): JoinQuery | undefined {
  const { place } = cursor;
  const natural = cursor.accept('NATURAL');
  const words = natural ? cursor.expect(...Object.keys(JOINS)) : cursor.acceptAny(...Object.keys(JOINS));
  if (!words) return undefined;
  const lateral = cursor.accept('LATERAL');
  const result: JoinQuery = { kind: 'join', type: JOINS[words], left, right: relation(cursor), lateral };
  if (natural) result.using = 'natural';
  else if (cursor.accept('ON')) result.on = cursor.expression();
  else if (cursor.accept('USING')) result.using = cursor.identifiers();
  if (natural && /CROSS|SEMI|ANTI/.test(words))
    throw new SqlError('INCOMPATIBLE_JOIN_TYPES', `A ${words} cannot be NATURAL.`, place);
  if (lateral && (result.using || !['inner', 'left'].includes(result.type)))
    throw new SqlError('INVALID_LATERAL_JOIN_TYPE', 'A LATERAL join is INNER, CROSS or LEFT, with no USING.', place);
  return result;
}

function relation(cursor: Cursor): Query {
  const { place } = cursor;
  if (cursor.accept('VALUES')) return { ...values(cursor), place };
  if (cursor.is('(')) {
    const query = subquery(cursor);
    // A subquery hides the names of its tables, whether or not it has an alias.
    const inner: Query = query ? { kind: 'alias', from: query } : cursor.parenthesized(() => fromClause(cursor));
    return aliased(cursor, sampled(cursor, inner));
  }
  if (cursor.peek(1).key === '(' && !cursor.is('IDENTIFIER')) {
    const call = cursor.expression();
    if (call.kind !== 'call') return cursor.fail('a table');
    return aliased(cursor, { kind: 'table-function', call, place });
  }
  const name = cursor.qualifiedName();
  if (cursor.is('VERSION AS OF') || cursor.is('TIMESTAMP AS OF')) throw unsupported('time travel', cursor.place);
  return aliased(cursor, sampled(cursor, { kind: 'table', name, place }));
}

export const values = (cursor: Cursor): Query =>
  aliased(cursor, { kind: 'values', rows: cursor.list(() => cursor.expression()) });

function aliased(cursor: Cursor, from: Query): Query {
  const { place } = cursor;
  if (!cursor.accept('AS') && !atAlias(cursor)) return from;
  const name = cursor.identifier();
  return { kind: 'alias', from, name, columns: cursor.is('(') ? cursor.identifiers() : undefined, place };
}

export function sampled(cursor: Cursor, from: Query): Query {
  const { place } = cursor;
  if (!cursor.accept('TABLESAMPLE (')) return from;
  let fraction: number;
  if (cursor.accept('BUCKET')) {
    const buckets = cursor.integer();
    cursor.expect('OUT OF');
    fraction = buckets / cursor.integer();
  } else if (cursor.peek(1).key === 'PERCENT') {
    fraction = Number(cursor.next().text) / 100;
    cursor.next();
  } else {
    const count = cursor.expression();
    cursor.expect('ROWS )');
    return { kind: 'limit', from, count, place };
  }
  cursor.expect(')');
  const seed = cursor.accept('REPEATABLE') ? cursor.parenthesized(() => cursor.integer()) : undefined;
  return { kind: 'sample', from, fraction, seed, place };
}

function lateralView(cursor: Cursor, from: Query): Query {
  const outer = cursor.accept('OUTER');
  const call = cursor.expression();
  const name = cursor.is('AS') ? '' : cursor.identifier();
  const columns = cursor.accept('AS') || atAlias(cursor) ? cursor.list(() => cursor.identifier()) : [];
  return { kind: 'lateral-view', from, call, outer, name, columns };
}

const oneOrMore = (cursor: Cursor): string[] => (cursor.is('(') ? cursor.identifiers() : [cursor.identifier()]);

function pivot(cursor: Cursor, from: Query): Query {
  return cursor.parenthesized(() => {
    const aggregates = cursor.list(() => namedExpression(cursor));
    cursor.expect('FOR');
    const columns = oneOrMore(cursor).map((name) => nameOf(name));
    cursor.expect('IN');
    const listed = cursor.parenthesized(() => cursor.list(() => namedExpression(cursor)));
    const on = columns.length === 1 ? columns[0] : callOf('struct', ...columns);
    return { kind: 'pivot', from, aggregates, on, values: listed };
  });
}

function unpivot(cursor: Cursor, from: Query): Query {
  const keepNulls = cursor.acceptAny('INCLUDE NULLS', 'EXCLUDE NULLS') === 'INCLUDE NULLS';
  const column = (): Syntax => ({ place: cursor.place, kind: 'name', parts: cursor.qualifiedName() });
  const group = () => ({
    columns: cursor.is('(') ? cursor.parenthesized(() => cursor.list(column)) : [column()],
    label: cursor.accept('AS') || cursor.isIdentifier() ? cursor.identifier() : undefined,
  });
  return cursor.parenthesized(() => {
    const valueColumns = oneOrMore(cursor);
    cursor.expect('FOR');
    const nameColumn = cursor.identifier();
    cursor.expect('IN');
    const groups = cursor.parenthesized(() => cursor.list(group));
    return { kind: 'unpivot', from, nameColumn, valueColumns, groups, keepNulls };
  });
}
