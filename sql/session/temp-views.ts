import { quoted } from '../analysis/scope.ts';
import { SqlError } from '../errors.ts';
import type { Query } from '../parser/syntax.ts';
import { viewKey } from './analysis-host.ts';
import type { Session } from './session.ts';

/** Whether the query names the view, itself or through other temporary views. */
function names(part: unknown, key: string, views: Session['views']): boolean {
  if (typeof part !== 'object' || part === null) return false;
  const query = part as Query;
  if (query.kind === 'external') return false;
  if (query.kind === 'with' && query.tables.some(({ name }) => viewKey([name]) === key)) return false;
  if (query.kind !== 'table') return Object.values(part).some((inner) => names(inner, key, views));
  return viewKey(query.name) === key || names(views.get(viewKey(query.name) ?? ''), key, views);
}

export function createTempView(session: Session, name: string[], query: Query, replace: boolean): void {
  const key = viewKey(name);
  if (key === undefined)
    throw new SqlError(
      'TEMP_VIEW_NAME_TOO_MANY_NAME_PARTS',
      `A temporary view's name has no database, as ${quoted(name)} does.`,
    );
  if (!replace && session.views.has(key))
    throw new SqlError(
      'TEMP_TABLE_OR_VIEW_ALREADY_EXISTS',
      `The temporary view ${quoted(name)} exists. Use OR REPLACE.`,
    );
  if (names(query, key, session.views))
    throw new SqlError('RECURSIVE_VIEW', `The view ${quoted(name)} would be defined by itself.`);
  session.views = new Map(session.views).set(key, query);
}

/** False if there is no such view. */
export function dropTempView(session: Session, name: string[]): boolean {
  const views = new Map(session.views);
  const key = viewKey(name) ?? '';
  if (views.has(key)) session.uncache(views.get(key));
  session.views = views;
  return views.delete(key);
}
