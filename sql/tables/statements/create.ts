import { relationIn } from '../../catalog/entries.ts';
import type { StoredColumn } from '../../catalog/store/format.ts';
import { SqlError, unsupported } from '../../errors.ts';
import type { Cursor } from '../../parser/cursor.ts';
import { viewKey } from '../../session/analysis-host.ts';
import type { CommandParser } from '../../session/command.ts';
import type { Session } from '../../session/session.ts';
import { assign, defaultOf } from '../assignment.ts';
import { type Definition, storedColumn } from '../definition.ts';
import { createTable as create } from '../writing.ts';
import { columnDefinition, properties, type Storage, settledStorage, storageClause } from './clauses.ts';

type Layout = Omit<Definition, keyof Storage>;

function tableClause(cursor: Cursor, layout: Layout): boolean {
  switch (cursor.acceptAny('PARTITIONED BY', 'CLUSTERED BY', 'LOCATION', 'COMMENT', 'TBLPROPERTIES')) {
    case 'PARTITIONED BY':
      // Hive defines its partition columns here, and Spark names some of the table's.
      layout.partitionBy = cursor.parenthesized(() =>
        cursor.list(() => {
          if (cursor.peek(1).key === '(') throw unsupported('partitioning by a function', cursor.place);
          return cursor.isIdentifier(1)
            ? layout.columns[layout.columns.push(columnDefinition(cursor)) - 1].name
            : cursor.identifier();
        }),
      );
      return true;
    case 'CLUSTERED BY': {
      const columns = cursor.identifiers();
      const ascending = () => [cursor.identifier(), cursor.accept('ASC')][0] as string;
      const sortBy = cursor.accept('SORTED BY') ? cursor.parenthesized(() => cursor.list(ascending)) : [];
      cursor.expect('INTO');
      layout.buckets = { count: cursor.integer(), columns, sortBy };
      cursor.expect('BUCKETS');
      return true;
    }
    case 'LOCATION':
      layout.location = cursor.string();
      return true;
    case 'COMMENT':
      layout.comment = cursor.string();
      return true;
    case 'TBLPROPERTIES':
      layout.properties = properties(cursor);
      return true;
    default:
      return false;
  }
}

/** The parts of a definition that LIKE copies. */
async function likeOf(session: Session, parts: string[], storage: Storage): Promise<Partial<Definition>> {
  const { catalog } = session;
  const model = session.views.has(viewKey(parts) ?? '')
    ? undefined
    : relationIn(await catalog.warehouse.state(), catalog.tableName(parts));
  if (model?.kind !== 'table' || model.provider === 'jdbc') {
    const { columns } = await session.analyze({ kind: 'table', name: parts });
    return { columns: columns.map(({ name, column }) => storedColumn({ name, type: column.type })) };
  }
  const { columns, partitionBy, buckets, provider, storedAs, options } = model;
  return { columns, partitionBy, buckets, ...(storage.provider === undefined && { provider, storedAs, options }) };
}

/** Fails now for a default that no INSERT could use. */
export async function checkDefaults(session: Session, all: StoredColumn[]): Promise<void> {
  const columns = all.filter((column) => column.default !== undefined);
  if (columns.length > 0)
    await assign(session, columns, 'the table', {
      query: { kind: 'select', from: { kind: 'one-row' }, items: columns.map(defaultOf) },
    });
}

export const createTable: CommandParser = (cursor) => {
  const { place } = cursor;
  const verb = cursor.acceptAny('CREATE TABLE', 'CREATE EXTERNAL TABLE', 'CREATE OR REPLACE TABLE', 'REPLACE TABLE');
  if (!verb) return undefined;
  const mode = verb.includes('REPLACE') ? 'overwrite' : cursor.accept('IF NOT EXISTS') ? 'ignore' : 'errorifexists';
  const parts = cursor.qualifiedName();
  const like = cursor.accept('LIKE') ? cursor.qualifiedName() : undefined;
  const columns =
    cursor.is('(') && !cursor.startsQuery(1)
      ? cursor.parenthesized(() => cursor.list(() => columnDefinition(cursor)))
      : [];
  const layout: Layout = { columns, partitionBy: [], properties: {} };
  const storage: Storage = { options: {} };
  while (storageClause(cursor, storage) || tableClause(cursor, layout));
  const query = cursor.accept('AS') || cursor.startsQuery() || cursor.is('(') ? cursor.query() : undefined;
  if (query && columns.length > 0)
    throw new SqlError(
      'PARSE_SYNTAX_ERROR',
      'A table that is made by a query takes its columns from it. Leave out their types.',
      place,
    );
  if (verb.includes('EXTERNAL') && layout.location === undefined && storage.options.path === undefined)
    throw new SqlError('PARSE_SYNTAX_ERROR', 'An external table needs a LOCATION.', place);

  return async (session) => {
    const id = session.catalog.tableName(parts);
    if (verb === 'REPLACE TABLE') relationIn(await session.catalog.warehouse.state(), id);
    await checkDefaults(session, columns);
    const definition = {
      ...layout,
      ...settledStorage(storage, layout.properties),
      ...(like && (await likeOf(session, like, storage))),
    };
    await create(session, id, definition, mode, query);
  };
};
