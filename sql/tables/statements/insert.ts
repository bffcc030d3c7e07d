import { quoted } from '../../analysis/scope.ts';
import { formatOf } from '../../catalog/entries.ts';
import { SqlError } from '../../errors.ts';
import { saveFiles } from '../../files/write.ts';
import type { Cursor } from '../../parser/cursor.ts';
import { commonTables, selectFrom } from '../../parser/queries.ts';
import { fromClause } from '../../parser/relations.ts';
import type { Query } from '../../parser/syntax.ts';
import { viewKey } from '../../session/analysis-host.ts';
import type { Command, CommandParser } from '../../session/command.ts';
import type { Session } from '../../session/session.ts';
import { assign } from '../assignment.ts';
import { storedColumn } from '../definition.ts';
import { type Insertion, insertRows } from '../writing.ts';
import { partitionSpec, type Storage, settledStorage, storageClause } from './clauses.ts';
import { jdbcViews } from './views.ts';

export async function insertInto(session: Session, parts: string[], insertion: Insertion): Promise<void> {
  const view = session.views.get(viewKey(parts) ?? '');
  if (!view) return insertRows(session, session.catalog.tableName(parts), insertion);
  const options = jdbcViews.get(view);
  if (!options)
    throw new SqlError('EXPECT_TABLE_NOT_VIEW', `${quoted(parts)} is a temporary view, and rows go into tables.`);
  const columns = (await session.analyze(view)).columns.map(({ name, column }) =>
    storedColumn({ name, type: column.type }),
  );
  const rows = await assign(session, columns, quoted(parts), insertion);
  await (await import('../../jdbc/save.ts')).saveJdbc(
    session,
    rows,
    { truncate: 'true', ...options },
    insertion.overwrite ? 'overwrite' : 'append',
  );
}

function intoDirectory(cursor: Cursor, rows: () => Query): Command {
  const given = cursor.peek().kind === 'string' ? cursor.string() : undefined;
  const storage: Storage = { options: {} };
  while (storageClause(cursor, storage));
  const settled = settledStorage({ provider: 'hive', ...storage });
  const path = given ?? settled.options.path ?? cursor.fail('a path');
  const query = rows();
  return async (session) =>
    saveFiles(session, await session.analyze(query), path, 'overwrite', {
      format: formatOf(settled),
      options: settled.options,
      partitionBy: [],
    });
}

/** After `FROM …` there may be several, which run in turn. */
export const insert: CommandParser = (cursor) => {
  const recursive = cursor.is('WITH RECURSIVE');
  const tables = cursor.acceptAny('WITH RECURSIVE', 'WITH') && commonTables(cursor);
  const from = cursor.accept('FROM') && fromClause(cursor);
  const rows = (): Query => {
    const body = from ? selectFrom(cursor, from) : cursor.query();
    return tables ? { kind: 'with', tables, recursive, body } : body;
  };
  const commands: Command[] = [];
  while ((from || commands.length === 0) && cursor.accept('INSERT')) commands.push(insertion(cursor, rows));
  if (commands.length === 0) return undefined;
  return async (session) => {
    for (const command of commands) await command(session);
  };
};

function insertion(cursor: Cursor, rows: () => Query): Command {
  if (cursor.acceptAny('OVERWRITE LOCAL DIRECTORY', 'OVERWRITE DIRECTORY')) return intoDirectory(cursor, rows);

  const overwrite = cursor.expect('INTO', 'OVERWRITE') === 'OVERWRITE';
  cursor.accept('TABLE');
  const parts = cursor.qualifiedName();
  const partition = partitionSpec(cursor);
  const ifAbsent = cursor.accept('IF NOT EXISTS');
  const listed =
    cursor.is('(') && !cursor.startsQuery(1) && cursor.peek(1).key !== '(' ? cursor.identifiers() : undefined;
  const targets = cursor.accept('BY NAME') ? 'by-name' : listed;
  const query = rows();
  return (session) => insertInto(session, parts, { query, targets, overwrite, partition, ifAbsent });
}
