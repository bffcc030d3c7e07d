import { workingDirectory } from '../../driver/process/launch.ts';
import { type FileStatus, qualify } from '../../storage/file-system.ts';
import { quoted, sameName } from '../analysis/scope.ts';
import { SqlError } from '../errors.ts';
import { type Opener, openFiles } from '../files/file-source.ts';
import { isFormat } from '../files/formats.ts';
import type { Query } from '../parser/syntax.ts';
import type { Source } from '../sources/source.ts';
import { CATALOG_NAME, findDatabase, findRelation, nameText, type TableName } from './entries.ts';
import { tableSource, viewQuery } from './relations.ts';
import type { CatalogState, Table, View } from './store/format.ts';
import { isHidden, relativeTo } from './store/layout.ts';
import { Warehouse } from './store/warehouse.ts';

const MAX_READS = 10;

/** A table or view, with the files that it had at the same moment. */
export interface Listed {
  relation: Table | View;
  /** `within` is the path within the table's folder. */
  files: (FileStatus & { within: string })[];
}

/** The databases, tables and views that outlive a session. Nothing is cached: other applications change them too. */
export class Catalog {
  /** The database that a name without one is in. */
  current = 'default';

  /** For each query that is running, the tables that have been looked up since it started. */
  private readonly watchers = new Set<{ id: TableName; listed: Listed }[]>();

  constructor(private readonly session: Opener) {}

  get warehouse(): Warehouse {
    return new Warehouse(this.qualify(this.session.settings.get('spark.sql.warehouse.dir')), this.session.settings);
  }

  qualify(path: string): string {
    return qualify(path, workingDirectory(), this.session.settings);
  }

  databaseName(parts: readonly string[]): string {
    if (parts.length === 1 || (parts.length === 2 && sameName(parts[0], CATALOG_NAME)))
      return parts[parts.length - 1].toLowerCase();
    throw new SqlError(
      'REQUIRES_SINGLE_PART_NAMESPACE',
      `${quoted([...parts])} cannot name a database: the only catalog is ${CATALOG_NAME}.`,
    );
  }

  tableName(parts: readonly string[], current = this.current): TableName {
    const database = parts.length > 1 ? this.databaseName(parts.slice(0, -1)) : current;
    return { database, name: parts[parts.length - 1].toLowerCase() };
  }

  list(id: TableName): Promise<Listed | undefined> {
    const { warehouse } = this;
    const revisionIn = (state: CatalogState) => findRelation(state, id)?.revision;
    return warehouse.read(revisionIn, async ({ state, list }) => {
      const relation = findRelation(state, id);
      if (relation?.kind !== 'table' || relation.location === undefined) return relation && { relation, files: [] };
      const root = warehouse.pathOf(relation.location);
      const { files } = await list(root, (folder) => !isHidden(relativeTo(root, folder)));
      const placed = files.map((file) => ({ ...file, within: relativeTo(root, file.path) }));
      return { relation, files: placed.filter(({ within }) => !isHidden(within)) };
    });
  }

  /** `name` has one to three parts. `current` is the database that was in use when the query was given. */
  async lookup(name: string[], current: string): Promise<{ from: Source | Query; qualifier: string[] } | undefined> {
    const id = this.tableName(name, current);
    const listed = await this.list(id);
    if (listed) {
      const { relation, files } = listed;
      for (const seen of this.watchers) seen.push({ id, listed });
      const from =
        relation.kind === 'view' ? viewQuery(relation) : await tableSource(id, relation, files, this.session);
      return { from, qualifier: [CATALOG_NAME, id.database, id.name] };
    }
    // parquet.`/data/sales`
    if (name.length !== 2 || !isFormat(name[0]) || findDatabase(await this.warehouse.state(), id.database))
      return undefined;
    return { from: await openFiles({ format: name[0], paths: [name[1]], options: {} }, this.session), qualifier: name };
  }

  /** Runs a query that changes nothing, and again if it failed because an overwrite took its files away. */
  async retrying<T>(query: () => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      const seen: { id: TableName; listed: Listed }[] = [];
      this.watchers.add(seen);
      try {
        return await query();
      } catch (cause) {
        const lost = await Promise.all(seen.map(({ id, listed }) => this.hasLostFiles(id, listed).catch(() => false)));
        if (!lost.includes(true)) throw cause;
        if (attempt < MAX_READS) continue;
        const message = `${nameText(seen[lost.indexOf(true)].id)} was overwritten while it was being read, ${MAX_READS} times in a row.`;
        throw new SqlError('CONCURRENT_TABLE_CHANGE', message);
      } finally {
        this.watchers.delete(seen);
      }
    }
  }

  private async hasLostFiles(id: TableName, before: Listed): Promise<boolean> {
    const paths = new Set((await this.list(id))?.files.map(({ path }) => path));
    return before.files.some(({ path }) => !paths.has(path));
  }

  /** For suggestions. */
  async tableNames(database: string): Promise<string[]> {
    return findDatabase(await this.warehouse.state(), database)?.relations.map(({ name }) => name) ?? [];
  }
}
