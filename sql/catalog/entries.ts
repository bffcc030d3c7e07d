/** Finds things in the catalog's state, and says what is missing. Stored names are in lower case. */
import { quoted, sameName } from '../analysis/scope.ts';
import { SqlError, suggest } from '../errors.ts';
import { parseType } from '../parser/parse.ts';
import type { Field } from '../types/data-type.ts';
import type { CatalogState, Database, StoredColumn, Table, View } from './store/format.ts';

export const CATALOG_NAME = 'spark_catalog';

export interface TableName {
  database: string;
  name: string;
}

export const nameText = ({ database, name }: TableName): string => quoted([database, name]);

export function findDatabase(state: CatalogState, name: string): Database | undefined {
  return state.databases.find((each) => each.name === name);
}

export function databaseIn(state: CatalogState, name: string): Database {
  const found = findDatabase(state, name);
  if (found) return found;
  const near = suggest(
    name,
    state.databases.map((each) => each.name),
    3,
  );
  throw new SqlError('SCHEMA_NOT_FOUND', `There is no database ${quoted([name])}.${near}`);
}

export function findRelation(state: CatalogState, { database, name }: TableName): Table | View | undefined {
  return findDatabase(state, database)?.relations.find((each) => each.name === name);
}

export function relationIn(state: CatalogState, id: TableName): Table | View {
  const found = findRelation(state, id);
  if (found) return found;
  const near = suggest(id.name, findDatabase(state, id.database)?.relations.map(({ name }) => name) ?? [], 3);
  throw new SqlError('TABLE_OR_VIEW_NOT_FOUND', `There is no table or view ${nameText(id)}.${near}`);
}

export function tableIn(state: CatalogState, id: TableName): Table {
  const found = relationIn(state, id);
  if (found.kind === 'table') return found;
  throw new SqlError('EXPECT_TABLE_NOT_VIEW', `${nameText(id)} is a view, and this needs a table.`);
}

export const alreadyExists = (id: TableName): SqlError =>
  new SqlError('TABLE_OR_VIEW_ALREADY_EXISTS', `${nameText(id)} exists. Drop it, replace it, or add IF NOT EXISTS.`);

/** The name becomes a folder's. */
export function checkName(name: string): void {
  if (/^[\p{L}\p{N}_]+$/u.test(name) && Buffer.byteLength(name) <= 240) return;
  throw new SqlError(
    'INVALID_SCHEMA_OR_RELATION_NAME',
    `${quoted([name])} cannot be a name: use up to 240 letters, digits and underscores.`,
  );
}

export function addRelation(state: CatalogState, id: TableName, relation: Table | View): void {
  checkName(id.name);
  if (findRelation(state, id)) throw alreadyExists(id);
  databaseIn(state, id.database).relations.push(relation);
}

export function removeRelation(state: CatalogState, id: TableName): void {
  const database = databaseIn(state, id.database);
  database.relations = database.relations.filter(({ name }) => name !== id.name);
}

export function columnIn<T extends { name: string }>(columns: readonly T[], name: string): T {
  const found = columns.find((column) => sameName(column.name, name));
  if (found) return found;
  const near = suggest(
    name,
    columns.map((column) => column.name),
  );
  throw new SqlError('UNRESOLVED_COLUMN.WITH_SUGGESTION', `The table has no column ${quoted([name])}.${near}`);
}

export function checkDistinct(names: readonly string[]): void {
  const twice = names.find((name, index) => names.findIndex((other) => sameName(other, name)) < index);
  if (twice !== undefined) throw new SqlError('COLUMN_ALREADY_EXISTS', `The column ${quoted([twice])} is named twice.`);
}

export function fieldOf({ name, type, comment }: StoredColumn): Field {
  const length = /^CHAR\((\d+)\)$/.exec(type)?.[1];
  return { name, type: parseType(type), comment, charLength: length ? Number(length) : undefined };
}

/** The columns in the files, and those in the folders' names. */
export function fieldsOf({ columns, partitionBy }: Table): { own: Field[]; partitioning: Field[] } {
  const fields = columns.map(fieldOf);
  const count = fields.length - partitionBy.length;
  return { own: fields.slice(0, count), partitioning: fields.slice(count) };
}

export const formatOf = ({ provider, storedAs }: Pick<Table, 'provider' | 'storedAs'>): string => storedAs ?? provider;
