import { displayPath } from '../../../storage/file-system.ts';
import {
  CATALOG_NAME,
  databaseIn,
  fieldsOf,
  nameText,
  relationIn,
  type TableName,
  tableIn,
} from '../../catalog/entries.ts';
import { folderOf, matcherOf, type PartitionSpec, valuesOfFolder, valuesOfSpec } from '../../catalog/partitions.ts';
import type { StoredColumn, Table, View } from '../../catalog/store/format.ts';
import { SqlError } from '../../errors.ts';
import type { Cursor } from '../../parser/cursor.ts';
import { GLOBAL_VIEWS } from '../../session/analysis-host.ts';
import { type Command, type CommandParser, type Result, textResult } from '../../session/command.ts';
import type { Session } from '../../session/session.ts';
import { BOOLEAN, quoteIfNeeded, STRING } from '../../types/data-type.ts';
import { redactedEntries } from '../redaction.ts';
import { namePattern, partitionSpec, propertyKey } from './clauses.ts';

export interface Listing {
  /** Empty for a temporary view. */
  database: string;
  name: string;
  /** Undefined for a temporary view. */
  stored?: Table | View;
}

/** A database's tables and views by name, and then the session's temporary views. */
export async function listRelations({ catalog, views }: Session, database: string): Promise<Listing[]> {
  const stored = database === GLOBAL_VIEWS ? [] : databaseIn(await catalog.warehouse.state(), database).relations;
  const temporary = [...views.keys()].sort().map((key) => ['', ...key.split('\0')].slice(-2));
  return [
    ...stored
      .toSorted((a, b) => (a.name < b.name ? -1 : 1))
      .map((each) => ({ database, name: each.name, stored: each })),
    ...temporary
      .filter(([owner]) => owner === '' || owner === database)
      .map(([owner, name]) => ({ database: owner, name })),
  ];
}

function showRelations(cursor: Cursor, onlyViews: boolean): Command {
  const parts = cursor.acceptAny('FROM', 'IN') && cursor.qualifiedName();
  const matches = namePattern(cursor);
  return async (session): Promise<Result> => {
    const all = await listRelations(session, parts ? session.catalog.databaseName(parts) : session.catalog.current);
    const found = all.filter(({ name, stored }) => matches(name) && !(onlyViews && stored?.kind === 'table'));
    return {
      fields: [
        { name: 'namespace', type: STRING },
        { name: onlyViews ? 'viewName' : 'tableName', type: STRING },
        { name: 'isTemporary', type: BOOLEAN },
      ],
      rows: found.map(({ database, name, stored }) => [database, name, !stored]),
      piped: found.map(({ name }) => name),
    };
  };
}

export async function partitionsOf({ catalog, zone }: Session, id: TableName, spec: PartitionSpec): Promise<string[]> {
  const table = tableIn(await catalog.warehouse.state(), id);
  const { partitioning } = fieldsOf(table);
  if (partitioning.length === 0)
    throw new SqlError('INVALID_PARTITION_OPERATION', `${nameText(id)} is not partitioned.`);
  const matches = matcherOf(valuesOfSpec(spec, partitioning, zone), partitioning, zone);
  const filled = (await catalog.list(id))?.files.map(({ within }) => folderOf(within)) ?? [];
  return [...new Set([...table.partitions, ...filled])]
    .filter((folder) => valuesOfFolder(folder, partitioning, zone) && matches(folder))
    .sort();
}

const stringOf = (text: string) =>
  `'${text.replace(/[\\']/g, '\\$&').replace(/\p{Cc}/gu, (character) => ({ '\t': '\\t', '\n': '\\n' })[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)}'`;

/** A statement that would make it again, but for passwords. */
function createStatement({ catalog }: Session, id: TableName, relation: Table | View): string {
  const list = (items: string[]) => `(\n  ${items.join(',\n  ')})`;
  const names = (items: string[]) => `(${items.map(quoteIfNeeded).join(', ')})`;
  const commentOf = ({ comment }: { comment?: string }) => comment !== undefined && `COMMENT ${stringOf(comment)}`;
  const pairs = (keyword: string, record: Record<string, string>) =>
    Object.keys(record).length > 0 &&
    `${keyword} ${list(redactedEntries(record).map((pair) => pair.map(stringOf).join(' = ')))}`;
  const columnOf = (column: StoredColumn) =>
    [
      quoteIfNeeded(column.name),
      relation.kind === 'table' && column.type,
      column.notNull && 'NOT NULL',
      column.default && `DEFAULT ${column.default}`,
      commentOf(column),
    ]
      .filter(Boolean)
      .join(' ');
  const head = `${quoteIfNeeded(id.database)}.${quoteIfNeeded(id.name)} ${list(relation.columns.map(columnOf))}`;
  const properties = pairs('TBLPROPERTIES', relation.properties);
  if (relation.kind === 'view')
    return [`CREATE VIEW ${head}`, commentOf(relation), properties, `AS ${relation.text}`].filter(Boolean).join('\n');
  const { provider, storedAs, options, partitionBy, buckets, managed, location } = relation;
  return [
    `CREATE TABLE ${CATALOG_NAME}.${head}`,
    `USING ${provider}`,
    pairs('OPTIONS', storedAs ? { ...options, fileformat: storedAs } : options),
    partitionBy.length > 0 && `PARTITIONED BY ${names(partitionBy)}`,
    buckets && `CLUSTERED BY ${names(buckets.columns)}`,
    buckets?.sortBy.length && `SORTED BY ${names(buckets.sortBy)}`,
    buckets && `INTO ${buckets.count} BUCKETS`,
    commentOf(relation),
    !managed && location && `LOCATION ${stringOf(displayPath(catalog.warehouse.pathOf(location)))}`,
    properties,
  ]
    .filter(Boolean)
    .join('\n');
}

const listing = (name: string, items: string[]) =>
  textResult(
    [name],
    items.map((item) => [item]),
  );

export const show: CommandParser = (cursor) => {
  if (!cursor.accept('SHOW')) return undefined;
  const what = cursor.acceptAny(
    'TABLES',
    'VIEWS',
    'DATABASES',
    'SCHEMAS',
    'NAMESPACES',
    'CATALOGS',
    'CURRENT NAMESPACE',
    'CURRENT DATABASE',
    'CURRENT SCHEMA',
  );
  if (what === 'TABLES' || what === 'VIEWS') return showRelations(cursor, what === 'VIEWS');
  if (what?.startsWith('CURRENT'))
    return async ({ catalog }) => textResult(['catalog', 'namespace'], [[CATALOG_NAME, catalog.current]]);
  if (what) {
    cursor.acceptAny(`FROM ${CATALOG_NAME.toUpperCase()}`, `IN ${CATALOG_NAME.toUpperCase()}`);
    const matches = namePattern(cursor);
    if (what === 'CATALOGS') return async () => listing('catalog', [CATALOG_NAME].filter(matches));
    return async ({ catalog }) =>
      listing(
        'namespace',
        (await catalog.warehouse.state()).databases
          .map(({ name }) => name)
          .filter(matches)
          .sort(),
      );
  }

  const about = cursor.acceptAny('COLUMNS FROM', 'COLUMNS IN', 'PARTITIONS', 'TBLPROPERTIES', 'CREATE TABLE');
  if (!about) return undefined;
  const parts = cursor.qualifiedName();
  if (about.startsWith('COLUMNS')) {
    const name = cursor.acceptAny('FROM', 'IN') ? [...cursor.qualifiedName(), ...parts.slice(-1)] : parts;
    return async (session) =>
      listing(
        'col_name',
        (await session.analyze({ kind: 'table', name })).columns.map((column) => column.name),
      );
  }
  const spec = partitionSpec(cursor) ?? [];
  const key = about === 'TBLPROPERTIES' && cursor.is('(') ? cursor.parenthesized(() => propertyKey(cursor)) : undefined;
  return async (session) => {
    const id = session.catalog.tableName(parts);
    if (about === 'PARTITIONS') return listing('partition', await partitionsOf(session, id, spec));
    const relation = relationIn(await session.catalog.warehouse.state(), id);
    if (about === 'CREATE TABLE') return listing('createtab_stmt', [createStatement(session, id, relation)]);
    return textResult(
      ['key', 'value'],
      redactedEntries(relation.properties).filter(([name]) => (key ?? name) === name),
    );
  };
};
