/** The ways into the parser. */
import type { DataType, Field } from '../types/data-type.ts';
import { Cursor, type Parameters } from './cursor.ts';
import { expression, namedExpression } from './expressions.ts';
import { query } from './queries.ts';
import type { Query, Syntax } from './syntax.ts';
import { dataType, field } from './types.ts';

export const cursorOver = (text: string, parameters?: Parameters): Cursor =>
  new Cursor(text, { query, expression }, parameters);

function whole<T>(text: string, rule: (cursor: Cursor) => T): T {
  const cursor = cursorOver(text);
  const result = rule(cursor);
  cursor.expectEnd();
  return result;
}

export const parseQuery = (text: string): Query => whole(text, query);
export const parseExpression = (text: string): Syntax => whole(text, namedExpression);
export const parseName = (text: string): string[] => whole(text, (cursor) => cursor.qualifiedName());

/** A type, or a list of columns such as `a INT, b STRING`, which gives a struct. */
export function parseType(text: string): DataType {
  const cursor = cursorOver(text);
  const isList = cursor.peek(1).key === ':' || (cursor.isIdentifier(1) && !cursor.is('INTERVAL'));
  return whole(text, isList ? (each) => ({ kind: 'struct', fields: each.list(() => field(each)) }) : dataType);
}

/** A list of columns, or a struct type. */
export function parseSchema(text: string): Field[] {
  const type = /^\s*struct\s*</i.test(text) ? parseType(text) : undefined;
  return type?.kind === 'struct' ? type.fields : whole(text, (cursor) => cursor.list(() => field(cursor)));
}
