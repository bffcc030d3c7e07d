import { quoted } from '../../analysis/scope.ts';
import {
  addRelation,
  alreadyExists,
  checkDistinct,
  fieldOf,
  findRelation,
  nameText,
  relationIn,
  removeRelation,
} from '../../catalog/entries.ts';
import { storedQuery } from '../../catalog/relations.ts';
import type { CatalogState, View } from '../../catalog/store/format.ts';
import { SqlError } from '../../errors.ts';
import { openFiles } from '../../files/file-source.ts';
import type { Cursor } from '../../parser/cursor.ts';
import { parseQuery } from '../../parser/parse.ts';
import type { Query } from '../../parser/syntax.ts';
import { type External, GLOBAL_VIEWS, viewKey } from '../../session/analysis-host.ts';
import type { CommandParser } from '../../session/command.ts';
import type { Session } from '../../session/session.ts';
import { createTempView } from '../../session/temp-views.ts';
import type { Options } from '../../sources/source.ts';
import { typeSql } from '../../types/data-type.ts';
import { ownerAndTime } from '../definition.ts';
import { columnDefinition, properties, type Storage, storageClause } from './clauses.ts';

interface ViewText extends Partial<Pick<View, 'comment' | 'properties'>> {
  text: string;
  query: Query;
  columns?: { name: string; comment?: string }[];
}

function queryWithText(cursor: Cursor): ViewText {
  const { position } = cursor;
  return { query: cursor.query(), text: cursor.textSince(position) };
}

function tablesNamedIn(part: unknown): string[][] {
  if (typeof part !== 'object' || part === null) return [];
  const query = part as Query;
  if (query.kind === 'table') return [query.name];
  const own = query.kind === 'with' ? query.tables.map(({ name }) => viewKey([name])) : [];
  return Object.values(part)
    .flatMap(tablesNamedIn)
    .filter((name) => !own.includes(viewKey(name) ?? ''));
}

/** Whether the view is defined by any of the views on `path`, which ends with itself. */
function isRecursive(session: Session, state: CatalogState, { text, database }: View, path: string[]): boolean {
  return tablesNamedIn(parseQuery(text)).some((parts) => {
    const id = session.catalog.tableName(parts, database);
    const found = findRelation(state, id);
    return (
      path.includes(nameText(id)) ||
      (found?.kind === 'view' && isRecursive(session, state, found, [...path, nameText(id)]))
    );
  });
}

async function saveView(
  session: Session,
  parts: string[],
  given: ViewText,
  mode: 'create' | 'ignore' | 'replace' | 'alter',
) {
  const { catalog } = session;
  const id = catalog.tableName(parts);
  const temporary = tablesNamedIn(given.query).find((name) => session.views.has(viewKey(name) ?? ''));
  if (temporary)
    throw new SqlError(
      'INVALID_TEMP_OBJ_REFERENCE',
      `The view ${nameText(id)} would outlive the temporary view ${quoted(temporary)}. Make it temporary too.`,
    );
  await session.analyze(given.query);
  const { columns } = await session.analyze(storedQuery(given.text, catalog.current)).catch((error) => {
    if (!(error instanceof SqlError) || !/^UNRESOLVED_(ROUTINE|COLUMN)/.test(error.code)) throw error;
    throw new SqlError(
      'INVALID_TEMP_OBJ_REFERENCE',
      `The view ${nameText(id)} would outlive a function or a variable of this session. Make it temporary.`,
    );
  });
  const named = given.columns ?? columns.map(({ name }) => ({ name }));
  if (named.length !== columns.length)
    throw new SqlError(
      'CREATE_VIEW_COLUMN_ARITY_MISMATCH',
      `The view names ${named.length} columns, and its query has ${columns.length}.`,
    );
  checkDistinct(named.map(({ name }) => name));

  await catalog.warehouse.update(({ state }) => {
    const old = mode === 'alter' ? relationIn(state, id) : findRelation(state, id);
    if (old && mode === 'ignore') return;
    if (old && (mode === 'create' || old.kind === 'table')) throw alreadyExists(id);
    const { comment, properties = {} } = old && mode === 'alter' ? old : given;
    const view: View = {
      kind: 'view',
      name: id.name,
      ...ownerAndTime(),
      comment,
      properties,
      text: given.text,
      database: catalog.current,
      selected: columns.map(({ name }) => name),
      columns: named.map((column, index) => ({ ...column, type: typeSql(columns[index].column.type) })),
    };
    if (isRecursive(session, state, view, [nameText(id)]))
      throw new SqlError('RECURSIVE_VIEW', `The view ${nameText(id)} would be defined by itself.`);
    removeRelation(state, id);
    addRelation(state, id, view);
  });
  session.refreshCaches();
}

export const createView: CommandParser = (cursor) => {
  const verb = cursor.acceptAny('CREATE VIEW IF NOT EXISTS', 'CREATE VIEW', 'CREATE OR REPLACE VIEW');
  if (!verb) return undefined;
  const parts = cursor.qualifiedName();
  const column = () => ({ name: cursor.identifier(), comment: cursor.accept('COMMENT') ? cursor.string() : undefined });
  const given: Partial<ViewText> = {
    columns: cursor.is('(') ? cursor.parenthesized(() => cursor.list(column)) : undefined,
  };
  for (
    let clause = '';
    (clause = cursor.expect('AS', 'COMMENT', 'TBLPROPERTIES', 'WITH SCHEMA COMPENSATION')) !== 'AS';
  ) {
    if (clause === 'COMMENT') given.comment = cursor.string();
    if (clause === 'TBLPROPERTIES') given.properties = properties(cursor);
  }
  const view = { ...given, ...queryWithText(cursor) };
  return (session) =>
    saveView(
      session,
      parts,
      view,
      verb.includes('REPLACE') ? 'replace' : verb.includes('EXISTS') ? 'ignore' : 'create',
    );
};

export const alterView: CommandParser = (cursor) => {
  if (!cursor.accept('ALTER VIEW')) return undefined;
  const parts = cursor.qualifiedName();
  if (!cursor.accept('AS') && !cursor.startsQuery()) return undefined;
  const view = queryWithText(cursor);
  return async (session) => {
    if (!session.views.has(viewKey(parts) ?? '')) return saveView(session, parts, view, 'alter');
    await session.analyze(view.query);
    createTempView(session, parts, view.query, true);
  };
};

/** The options of each temporary view over a table in a database, which can be inserted into. */
export const jdbcViews = new WeakMap<Query, Options>();

/** `CREATE TEMPORARY VIEW name USING format OPTIONS (…)` */
export const createSourceView: CommandParser = (cursor) => {
  const verb = cursor.acceptAny('CREATE OR REPLACE', 'CREATE');
  const global = cursor.accept('GLOBAL');
  if (!verb || !cursor.acceptAny('TEMPORARY', 'TEMP') || !cursor.acceptAny('VIEW', 'TABLE')) return undefined;
  const parts = [...(global ? [GLOBAL_VIEWS] : []), ...cursor.qualifiedName()];
  const schema = cursor.is('(')
    ? cursor.parenthesized(() => cursor.list(() => fieldOf(columnDefinition(cursor))))
    : undefined;
  if (!cursor.is('USING')) cursor.fail('USING or AS');
  const storage: Storage = { options: {} };
  while (storageClause(cursor, storage));
  const { provider: format = '', options } = storage;
  return async (session) => {
    if (format !== 'jdbc' && options.path === undefined)
      throw new SqlError('INVALID_OPTIONS', "The view needs OPTIONS (path '…').");
    const open = async () =>
      format === 'jdbc'
        ? (await import('../../jdbc/source.ts')).jdbcSource(options, session.zone)
        : openFiles({ format, paths: [options.path], options, schema }, session);
    const query: Query = { kind: 'external', node: { open } satisfies External };
    await session.analyze(query);
    if (format === 'jdbc') jdbcViews.set(query, options);
    createTempView(session, parts, query, verb !== 'CREATE');
  };
};
