/** From what CREATE TABLE or saveAsTable says to a table's entry in the catalog. */
import { userInfo } from 'node:os';
import { childPath } from '../../storage/file-system.ts';
import { sameName } from '../analysis/scope.ts';
import {
  checkDistinct,
  checkName,
  columnIn,
  databaseIn,
  fieldOf,
  formatOf,
  type TableName,
} from '../catalog/entries.ts';
import type { CatalogState, StoredColumn, Table } from '../catalog/store/format.ts';
import { isWithin } from '../catalog/store/layout.ts';
import { uniqueId } from '../catalog/store/versions.ts';
import { SqlError } from '../errors.ts';
import { discover } from '../files/discovery.ts';
import { openFiles } from '../files/file-source.ts';
import { formatNamed } from '../files/formats.ts';
import type { Session } from '../session/session.ts';
import { containsType, type Field, isNested, typeSql } from '../types/data-type.ts';

const MAX_BUCKETS = 100_000;

export interface Definition
  extends Pick<Table, 'provider' | 'storedAs' | 'options' | 'partitionBy' | 'buckets' | 'comment' | 'properties'> {
  /** With the partition columns, in any order. None if they are to be found in the data. */
  columns: StoredColumn[];
  /** As the user gave it. It makes the table external. */
  location?: string;
}

export const storedColumn = ({ name, type, comment }: Field): StoredColumn => ({ name, type: typeSql(type), comment });

export function ownerAndTime(): { owner: string; createdAt: number } {
  try {
    return { owner: userInfo().username, createdAt: Date.now() };
  } catch {
    return { owner: process.env.USER ?? '', createdAt: Date.now() }; // a container's user may have no name
  }
}

/** Where the warehouse keeps a table that it manages. */
export const managedLocation = (state: CatalogState, { database, name }: TableName): string => {
  const { location } = databaseIn(state, database);
  return location === '' ? name : childPath(location, name);
};

/** Columns, and partition columns, that a definition leaves to the data that is there. */
export async function withInferredColumns(session: Session, definition: Definition): Promise<Definition> {
  const { columns, provider, options, location = options.path } = definition;
  if (provider === 'jdbc') {
    const { fields } = await (await import('../jdbc/source.ts')).jdbcSource(options, session.zone);
    return { ...definition, columns: fields.map(storedColumn) };
  }
  if (columns.length > 0) return definition;
  if (location === undefined)
    throw new SqlError(
      'UNABLE_TO_INFER_SCHEMA',
      'A table needs its columns, an AS SELECT, or a LOCATION with files in it.',
    );
  const { fields } = await openFiles({ format: formatOf(definition), paths: [location], options }, session);
  const { partitionFields } = await discover([location], session.settings, session.zone);
  return { ...definition, columns: fields.map(storedColumn), partitionBy: partitionFields.map(({ name }) => name) };
}

export async function newTable(session: Session, id: TableName, definition: Definition): Promise<Table> {
  const { catalog } = session;
  const { warehouse } = catalog;
  const { path, ...options } = definition.options;
  const { columns, buckets, location: given = path } = definition;
  checkName(id.name);
  checkDistinct(columns.map(({ name }) => name));
  checkDistinct(definition.partitionBy);
  const keys = definition.partitionBy.map((name) => columnIn(columns, name));
  const own = columns.filter((column) => !keys.includes(column));
  const inFiles = definition.provider !== 'jdbc';
  if (inFiles) (await formatNamed(formatOf(definition))).suffix(options);
  if (own.length === 0)
    throw new SqlError('ALL_PARTITION_COLUMNS_NOT_ALLOWED', 'A table needs a column that is not a partition column.');
  for (const { name, type } of columns.map(fieldOf)) {
    if (keys.some((key) => key.name === name) && isNested(type))
      throw new SqlError(
        'INVALID_PARTITION_COLUMN_DATA_TYPE',
        `${name} is ${typeSql(type)}, which cannot name a folder.`,
      );
    if (containsType(type, ({ kind }) => kind === 'interval' || (kind === 'void' && definition.provider !== 'json')))
      throw new SqlError(
        'UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE',
        `A table cannot hold ${name}, of type ${typeSql(type)}. Add a cast.`,
      );
  }
  if (buckets && !(Number.isInteger(buckets.count) && buckets.count >= 1 && buckets.count <= MAX_BUCKETS))
    throw new SqlError('INVALID_BUCKET_COUNT', `A table has 1 to ${MAX_BUCKETS} buckets, not ${buckets.count}.`);
  const ownName = (name: string) => {
    if (keys.some((key) => sameName(key.name, name)))
      throw new SqlError(
        'INVALID_BUCKET_COLUMN',
        `${name} is a partition column, so it cannot also decide or sort buckets.`,
      );
    return columnIn(own, name).name;
  };

  const state = await warehouse.state();
  const managed = managedLocation(state, id);
  const external = given === undefined ? undefined : catalog.qualify(given);
  if (external !== undefined && isWithin(warehouse.root, external))
    throw new SqlError(
      'INVALID_LOCATION',
      `${external} holds the warehouse, so an overwrite there would delete every table. Give the table a folder of its own.`,
    );
  return {
    kind: 'table',
    name: id.name,
    id: uniqueId(),
    revision: uniqueId(),
    ...ownerAndTime(),
    provider: definition.provider,
    storedAs: definition.storedAs,
    options,
    comment: definition.comment,
    properties: definition.properties,
    managed: inFiles && external === undefined,
    location: inFiles ? (external ?? managed) : undefined,
    columns: [...own, ...keys],
    partitionBy: keys.map(({ name }) => name),
    partitions: [],
    buckets: buckets && {
      count: buckets.count,
      columns: buckets.columns.map(ownName),
      sortBy: buckets.sortBy.map(ownName),
    },
  };
}
