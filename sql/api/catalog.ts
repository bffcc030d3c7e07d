import { displayPath } from '../../storage/file-system.ts';
import { CATALOG_NAME, findDatabase, findRelation } from '../catalog/entries.ts';
import { parseName } from '../parser/parse.ts';
import { GLOBAL_VIEWS, viewKey } from '../session/analysis-host.ts';
import type { Session } from '../session/session.ts';
import { cacheTable } from '../session/statements.ts';
import { dropTempView } from '../session/temp-views.ts';
import { matching } from '../tables/statements/clauses.ts';
import { useDatabase } from '../tables/statements/databases.ts';
import { columnsOf, kindOf, typeText } from '../tables/statements/describe.ts';
import { listRelations } from '../tables/statements/show.ts';

export interface DatabaseInfo {
  name: string;
  catalog: string;
  description: string | null;
  locationUri: string;
}

export interface TableInfo {
  name: string;
  /** Null for a temporary view. */
  database: string | null;
  description: string | null;
  /** MANAGED, EXTERNAL, VIEW or TEMPORARY. */
  tableType: string;
  isTemporary: boolean;
}

export interface ColumnInfo {
  name: string;
  description: string | null;
  dataType: string;
  nullable: boolean;
  isPartition: boolean;
  isBucket: boolean;
}

/** `spark.catalog`. Each call is a command: it sees what the commands before it did. */
export class SparkCatalog {
  /** @internal */
  constructor(private readonly session: Session) {}

  currentDatabase(): Promise<string> {
    return this.inTurn(({ catalog }) => catalog.current);
  }

  setCurrentDatabase(name: string): Promise<void> {
    return this.inTurn((session) => useDatabase(session, parseName(name)));
  }

  /** `pattern` is as in SHOW: `sales*|stock`. */
  listDatabases(pattern = '*'): Promise<DatabaseInfo[]> {
    return this.inTurn(async ({ catalog: { warehouse } }) =>
      (await warehouse.state()).databases
        .filter(({ name }) => matching(pattern)(name))
        .sort((a, b) => (a.name < b.name ? -1 : 1))
        .map(({ name, comment, location }) => ({
          name,
          catalog: CATALOG_NAME,
          description: comment ?? null,
          locationUri: displayPath(warehouse.pathOf(location)),
        })),
    );
  }

  listTables(database?: string, pattern = '*'): Promise<TableInfo[]> {
    return this.inTurn(async (session) => {
      const { catalog } = session;
      const all = await listRelations(
        session,
        database === undefined ? catalog.current : catalog.databaseName(parseName(database)),
      );
      return all
        .filter(({ name }) => matching(pattern)(name))
        .map(({ name, database: owner, stored }) => ({
          name,
          database: owner || null,
          description: stored?.comment ?? null,
          tableType: stored ? kindOf(stored) : 'TEMPORARY',
          isTemporary: !stored,
        }));
    });
  }

  listColumns(table: string): Promise<ColumnInfo[]> {
    return this.inTurn(async (session) => {
      const { columns, stored } = await columnsOf(session, parseName(table));
      const { partitionBy = [], buckets = undefined } = stored?.kind === 'table' ? stored : {};
      return columns.map((column) => ({
        name: column.name,
        description: column.comment ?? null,
        dataType: typeText(column),
        nullable: !column.notNull,
        isPartition: partitionBy.includes(column.name),
        isBucket: buckets?.columns.includes(column.name) ?? false,
      }));
    });
  }

  databaseExists(name: string): Promise<boolean> {
    return this.inTurn(
      async ({ catalog }) =>
        findDatabase(await catalog.warehouse.state(), catalog.databaseName(parseName(name))) !== undefined,
    );
  }

  /** A view counts, and a temporary one too. */
  tableExists(name: string): Promise<boolean> {
    return this.inTurn(async ({ catalog, views }) => {
      const parts = parseName(name);
      return (
        views.has(viewKey(parts) ?? '') ||
        findRelation(await catalog.warehouse.state(), catalog.tableName(parts)) !== undefined
      );
    });
  }

  /** False if there was no such view. */
  dropTempView(name: string): Promise<boolean> {
    return this.inTurn((session) => dropTempView(session, parseName(name)));
  }

  dropGlobalTempView(name: string): Promise<boolean> {
    return this.inTurn((session) => dropTempView(session, [GLOBAL_VIEWS, ...parseName(name)]));
  }

  cacheTable(name: string): Promise<void> {
    return this.inTurn((session) => cacheTable(session, parseName(name), true));
  }

  uncacheTable(name: string): Promise<void> {
    return this.inTurn((session) => session.uncache(session.cacheKey(parseName(name))));
  }

  isCached(name: string): Promise<boolean> {
    return this.inTurn((session) => session.isCached(session.cacheKey(parseName(name))));
  }

  clearCache(): Promise<void> {
    return this.inTurn((session) => session.uncache());
  }

  /** Needed only for a cached table that another application has changed. */
  refreshTable(name: string): Promise<void> {
    return this.inTurn(async (session) => {
      await columnsOf(session, parseName(name));
      session.refreshCaches();
    });
  }

  private inTurn<T>(work: (session: Session) => T | Promise<T>): Promise<T> {
    return this.session.queue.add(() => work(this.session)).outcome();
  }
}
