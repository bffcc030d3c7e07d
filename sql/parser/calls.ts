/** Function calls, with the forms that have keywords among their arguments, and window specifications. */
import type { Cursor } from './cursor.ts';
import {
  type BoundSyntax,
  type CallSyntax,
  callOf,
  type Ordering,
  type Syntax,
  textOf,
  type WindowSyntax,
} from './syntax.ts';
import { dataType } from './types.ts';

const UNITS = /^(YEAR|QUARTER|MONTH|WEEK|DAY|DAYOFYEAR|HOUR|MINUTE|SECOND|MILLISECOND|MICROSECOND)$/;
const TRIMS = { BOTH: 'btrim', LEADING: 'ltrim', TRAILING: 'rtrim' };

/** Parses from the opening parenthesis. `operand` parses an expression that stops before IN. */
export function functionCall(
  cursor: Cursor,
  name: string,
  operand: () => Syntax,
  namedExpression: (cursor: Cursor) => Syntax,
): Syntax {
  const lower = name.toLowerCase();
  const special = () => cursor.parenthesized(() => keywordForm(cursor, lower, operand));
  if (lower === 'cast' || lower === 'try_cast') return special();
  const hasKeywords = /^(extract|substr(ing)?|trim|position|overlay|(timestamp|date_?|time)(add|diff))$/.test(lower);
  const found = hasKeywords && cursor.attempt(special);
  if (found) return found;

  const call: CallSyntax = callOf(name);
  const argument = (): Syntax => {
    if (cursor.peek(1).key !== '=>') return lower === 'struct' ? namedExpression(cursor) : cursor.expression();
    const label = cursor.identifier();
    cursor.expect('=>');
    return { kind: 'named', name: label, value: cursor.expression() };
  };
  const nullTreatment = () => {
    const treatment = cursor.acceptAny('IGNORE NULLS', 'RESPECT NULLS');
    if (treatment) call.ignoreNulls = treatment === 'IGNORE NULLS';
  };
  cursor.parenthesized(() => {
    if (cursor.is(')')) return;
    if (![',', ')'].includes(cursor.peek(1).key)) call.distinct = cursor.acceptAny('DISTINCT', 'ALL') === 'DISTINCT';
    call.args = cursor.list(argument);
    nullTreatment();
  });
  if (cursor.accept('WITHIN GROUP ( ORDER BY')) {
    call.withinGroup = orderings(cursor);
    cursor.expect(')');
  }
  if (cursor.accept('FILTER ( WHERE')) {
    call.filter = cursor.expression();
    cursor.expect(')');
  }
  nullTreatment();
  if (cursor.accept('OVER')) call.over = windowSpecification(cursor);
  return call;
}

function keywordForm(cursor: Cursor, name: string, operand: () => Syntax): Syntax {
  const after = (...keywords: string[]) => {
    cursor.expect(...keywords);
    return operand();
  };
  const length = () => (cursor.accept('FOR') ? [operand()] : []);
  switch (name) {
    case 'cast':
    case 'try_cast': {
      const value = cursor.expression();
      cursor.expect('AS');
      return { kind: 'cast', value, type: dataType(cursor), orNull: name === 'try_cast' };
    }
    case 'extract':
      return callOf(name, textOf(cursor.next().text), after('FROM'));
    case 'substr':
    case 'substring':
      return callOf('substring', operand(), after('FROM'), ...length());
    case 'position':
      return callOf(name, operand(), after('IN'));
    case 'overlay':
      return callOf(name, operand(), after('PLACING'), after('FROM'), ...length());
    case 'trim': {
      const side = TRIMS[cursor.acceptAny('BOTH', 'LEADING', 'TRAILING') ?? 'BOTH'];
      const characters = cursor.is('FROM') ? [] : [operand()];
      return callOf(side === 'btrim' ? 'trim' : side, ...characters, after('FROM'));
    }
    default: {
      if (!UNITS.test(cursor.peek().key)) cursor.fail('a unit');
      const general = name.endsWith('add') ? 'timestampadd' : 'timestampdiff';
      return callOf(general, textOf(cursor.next().key), after(','), after(','));
    }
  }
}

export function orderings(cursor: Cursor): Ordering[] {
  return cursor.list(() => {
    const by = cursor.expression();
    const descending = cursor.acceptAny('ASC', 'DESC') === 'DESC';
    const nulls = cursor.acceptAny('NULLS FIRST', 'NULLS LAST');
    return { by, descending, nullsFirst: nulls ? nulls === 'NULLS FIRST' : !descending };
  });
}

/** A specification, or the name of one. */
export function windowSpecification(cursor: Cursor): WindowSyntax | string {
  if (!cursor.is('(')) return cursor.identifier();
  return cursor.parenthesized(() => {
    if (cursor.isIdentifier() && cursor.peek(1).key === ')') return cursor.identifier();
    const partitioned = cursor.acceptAny('PARTITION BY', 'DISTRIBUTE BY', 'CLUSTER BY');
    const window: WindowSyntax = {
      partitionBy: partitioned ? cursor.list(() => cursor.expression()) : [],
      orderBy: cursor.acceptAny('ORDER BY', 'SORT BY') ? orderings(cursor) : [],
    };
    const unit = cursor.acceptAny('ROWS', 'RANGE');
    if (!unit) return window;
    const between = cursor.accept('BETWEEN');
    const from = bound(cursor);
    if (between) cursor.expect('AND');
    return { ...window, frame: { unit, from, to: between ? bound(cursor) : { kind: 'current' } } };
  });
}

function bound(cursor: Cursor): BoundSyntax {
  if (cursor.accept('CURRENT ROW')) return { kind: 'current' };
  const offset = cursor.accept('UNBOUNDED') ? undefined : cursor.expression();
  return { kind: cursor.expect('PRECEDING', 'FOLLOWING') === 'PRECEDING' ? 'preceding' : 'following', offset };
}
