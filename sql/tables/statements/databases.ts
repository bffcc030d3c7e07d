import { quoted } from '../../analysis/scope.ts';
import { CATALOG_NAME, checkName, databaseIn, findDatabase } from '../../catalog/entries.ts';
import type { Database } from '../../catalog/store/format.ts';
import { SqlError } from '../../errors.ts';
import { GLOBAL_VIEWS } from '../../session/analysis-host.ts';
import type { CommandParser } from '../../session/command.ts';
import type { Session } from '../../session/session.ts';
import { dropTable } from '../table-files.ts';
import { acceptDatabase, properties } from './clauses.ts';

export const createDatabase: CommandParser = (cursor) => {
  if (!acceptDatabase(cursor, 'CREATE')) return undefined;
  const ifAbsent = cursor.accept('IF NOT EXISTS');
  const parts = cursor.qualifiedName();
  const given: Partial<Database> = {};
  while (!cursor.atEnd) {
    const clause = cursor.expect('COMMENT', 'LOCATION', 'WITH DBPROPERTIES', 'WITH PROPERTIES');
    if (clause === 'COMMENT') given.comment = cursor.string();
    else if (clause === 'LOCATION') given.location = cursor.string();
    else given.properties = properties(cursor);
  }
  return async ({ catalog }) => {
    const name = catalog.databaseName(parts);
    checkName(name);
    if (name === GLOBAL_VIEWS)
      throw new SqlError('RESERVED_DATABASE_NAME', `${GLOBAL_VIEWS} is where global temporary views are.`);
    const location = given.location === undefined ? `${name}.db` : catalog.qualify(given.location);
    await catalog.warehouse.update(({ state }) => {
      if (!findDatabase(state, name)) state.databases.push({ properties: {}, ...given, name, location, relations: [] });
      else if (!ifAbsent)
        throw new SqlError(
          'SCHEMA_ALREADY_EXISTS',
          `The database ${quoted([name])} exists. Drop it, or add IF NOT EXISTS.`,
        );
    });
  };
};

export const alterDatabase: CommandParser = (cursor) => {
  if (!acceptDatabase(cursor, 'ALTER')) return undefined;
  const parts = cursor.qualifiedName();
  const location =
    cursor.expect('SET LOCATION', 'SET DBPROPERTIES', 'SET PROPERTIES') === 'SET LOCATION'
      ? cursor.string()
      : undefined;
  const added = location === undefined ? properties(cursor) : {};
  return ({ catalog }) =>
    catalog.warehouse.update(({ state }) => {
      const database = databaseIn(state, catalog.databaseName(parts));
      database.properties = { ...database.properties, ...added };
      if (location !== undefined) database.location = catalog.qualify(location);
    });
};

export const dropDatabase: CommandParser = (cursor) => {
  if (!acceptDatabase(cursor, 'DROP')) return undefined;
  const ifPresent = cursor.accept('IF EXISTS');
  const parts = cursor.qualifiedName();
  const cascade = cursor.acceptAny('RESTRICT', 'CASCADE') === 'CASCADE';
  return async (session) => {
    const { warehouse } = session.catalog;
    const name = session.catalog.databaseName(parts);
    if (name === 'default')
      throw new SqlError('UNSUPPORTED_FEATURE.DROP_DATABASE', 'The default database cannot be dropped.');
    await warehouse.update(async (transaction) => {
      const { state } = transaction;
      if (ifPresent && !findDatabase(state, name)) return;
      const database = databaseIn(state, name);
      if (database.relations.length > 0 && !cascade)
        throw new SqlError(
          'SCHEMA_NOT_EMPTY',
          `The database ${quoted([name])} has ${database.relations.length} table(s) or view(s). Add CASCADE to drop them too.`,
        );
      for (const relation of database.relations)
        if (relation.kind === 'table')
          await dropTable(transaction, warehouse, { database: name, name: relation.name }, relation);
      state.databases = state.databases.filter((each) => each !== database);
      transaction.removeIfEmpty(warehouse.pathOf(database.location));
    });
    session.refreshCaches();
  };
};

export async function useDatabase({ catalog }: Session, parts: string[]): Promise<void> {
  const name = catalog.databaseName(parts);
  if (name !== CATALOG_NAME) catalog.current = databaseIn(await catalog.warehouse.state(), name).name;
}

export const use: CommandParser = (cursor) => {
  if (!(cursor.isIdentifier(2) && acceptDatabase(cursor, 'USE')) && !cursor.accept('USE')) return undefined;
  const parts = cursor.qualifiedName();
  return (session) => useDatabase(session, parts);
};
