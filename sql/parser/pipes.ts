/** The operators that follow `|>`, other than those that are clauses of ordinary queries too. */
import { SqlError } from '../errors.ts';
import type { Cursor } from './cursor.ts';
import { atAlias, namedExpression } from './expressions.ts';
import { extended, sampled } from './relations.ts';
import { type GroupingSyntax, type Query, STAR, type Syntax } from './syntax.ts';

/** Table names stay in reach, as they do not after a SELECT. */
function assigned(cursor: Cursor, from: Query): Query {
  const { place } = cursor;
  const name = cursor.identifier();
  cursor.expect('=');
  const value: Syntax = { kind: 'alias', value: cursor.expression(), names: [name] };
  const target: Syntax = { kind: 'name', parts: [name], place };
  return {
    kind: 'reshape',
    from,
    items: (known) => known.map((column) => (column.is(target) ? value : column.syntax)),
    rowByRow: true,
  };
}

function aggregated(cursor: Cursor, from: Query): Query {
  const { place } = cursor;
  const list = () => cursor.list(() => namedExpression(cursor));
  const aggregates = cursor.is('GROUP BY') || cursor.is('|>') || cursor.atEnd ? [] : list();
  const given = cursor.accept('GROUP BY') ? list() : [];
  if (aggregates.length + given.length === 0) cursor.fail('aggregates or GROUP BY');
  const positional = (key: Syntax): Syntax =>
    key.kind === 'literal' && key.type.kind === 'int'
      ? { kind: 'position', index: Number(key.value) - 1, place: key.place }
      : key;
  const keys = given.map((key) => (key.kind === 'alias' ? { ...key, value: positional(key.value) } : positional(key)));
  if (keys.some((key) => key.kind === 'call' && /^(cube|rollup)$/i.test(key.name)))
    throw new SqlError(
      'UNSUPPORTED_FEATURE.PIPE_OPERATOR_AGGREGATE_UNSUPPORTED_CASE',
      'AGGREGATE takes no CUBE or ROLLUP.',
      place,
    );
  const groupBy: GroupingSyntax = {
    factors: keys.map((key) => [[key.kind === 'alias' ? key.value : key]]),
    hasSets: false,
  };
  return { kind: 'select', from, items: [...keys, ...aggregates], groupBy, place };
}

/** Undefined if what comes next is none of these. */
export function pipeOperator(cursor: Cursor, from: Query): Query | undefined {
  const { place, position } = cursor;
  switch (cursor.acceptAny('EXTEND', 'SET', 'DROP', 'AS', 'WHERE', 'AGGREGATE')) {
    case 'EXTEND':
      return {
        kind: 'select',
        from,
        items: [STAR, ...cursor.list(() => namedExpression(cursor))],
        rowByRow: true,
        place,
      };
    case 'SET': {
      let query = assigned(cursor, from);
      while (cursor.accept(',')) query = assigned(cursor, query);
      return query;
    }
    case 'DROP':
      return {
        kind: 'select',
        from,
        items: [{ kind: 'star', qualifier: [], except: cursor.list(() => [cursor.identifier()]), place }],
      };
    case 'AS':
      return { kind: 'alias', from, name: atAlias(cursor) ? cursor.identifier() : cursor.fail('a name') };
    case 'WHERE':
      return { kind: 'filter', from: sealed(from), condition: cursor.expression() };
    case 'AGGREGATE':
      return aggregated(cursor, from);
  }
  const query = cursor.is('TABLESAMPLE') ? sampled(cursor, from) : extended(cursor, from);
  return cursor.position > position ? query : undefined;
}

/** Hides the columns that the query did not select. */
export const sealed = (from: Query): Query => ({ kind: 'sealed', from });
