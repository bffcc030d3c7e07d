/**
 * The catalog as it is stored. Every later release must open it: add only optional fields, which older releases keep
 * without reading them, and raise FORMAT, with a migration, for anything that they must not ignore.
 */
import * as z from 'zod/mini';
import { messageOf, SpindleError } from '../../../protocol/errors.ts';

export const FORMAT = 1;

const strings = z.array(z.string());
const properties = z.record(z.string(), z.string());
const comment = z.optional(z.string());
/** Relative to the warehouse for what the warehouse manages, so that it can be moved. Otherwise a qualified path. */
const location = z.string();

/** `type` and `default` are SQL text. */
const column = z.looseObject({
  name: z.string(),
  type: z.string(),
  notNull: z.optional(z.boolean()),
  default: z.optional(z.string()),
  comment,
});

const columnStatistics = z.looseObject({
  name: z.string(),
  distinct: z.optional(z.number()),
  nulls: z.optional(z.number()),
  min: z.optional(z.number()),
  max: z.optional(z.number()),
  bytes: z.optional(z.number()),
});

const relation = {
  name: z.string(),
  columns: z.array(column),
  comment,
  properties,
  owner: z.string(),
  createdAt: z.number(),
};

const table = z.looseObject({
  kind: z.literal('table'),
  ...relation,
  /** Tells it from an earlier or later table of the same name. */
  id: z.string(),
  /** Changes whenever its files do. */
  revision: z.string(),
  provider: z.string(),
  /** The format of the files, if the provider is `hive`. */
  storedAs: z.optional(z.string()),
  options: properties,
  /** Whether its files go when it does. */
  managed: z.boolean(),
  /** Absent for a table that is not in files. */
  location: z.optional(location),
  /** The last of `columns`. */
  partitionBy: strings,
  /** Folders of partitions that exist even while they have no files. */
  partitions: strings,
  buckets: z.optional(z.looseObject({ count: z.number(), columns: strings, sortBy: strings })),
  statistics: z.optional(
    z.looseObject({ bytes: z.number(), rows: z.optional(z.number()), columns: z.array(columnStatistics) }),
  ),
});

/** Names in `text` are looked up in `database`. `selected` names the query's column for each of the view's. */
const view = z.looseObject({
  kind: z.literal('view'),
  ...relation,
  text: z.string(),
  selected: strings,
  database: z.string(),
});

const database = z.looseObject({
  name: z.string(),
  location,
  comment,
  properties,
  relations: z.array(z.discriminatedUnion('kind', [table, view])),
});

/** A committed change to files, which may not have been carried out yet. Anyone who finds one finishes it. */
const fileChange = z.looseObject({
  id: z.string(),
  moves: z.array(z.tuple([location, location])),
  removals: z.array(location),
  /** Folders to delete once they are empty, deepest first. */
  emptied: z.array(location),
});

const catalog = z.looseObject({
  format: z.literal(FORMAT),
  databases: z.array(database),
  pending: z.array(fileChange),
});

export type StoredColumn = z.infer<typeof column>;
export type Table = z.infer<typeof table>;
export type View = z.infer<typeof view>;
export type Database = z.infer<typeof database>;
export type FileChange = z.infer<typeof fileChange>;
export type CatalogState = z.infer<typeof catalog>;

export const emptyCatalog = (): CatalogState => ({
  format: FORMAT,
  databases: [{ name: 'default', location: '', comment: 'default database', properties: {}, relations: [] }],
  pending: [],
});

export function parseCatalog(text: string, path: string): CatalogState {
  const damaged = (why: string) =>
    new SpindleError(
      'CORRUPT_CATALOG',
      `The catalog ${path} is damaged: ${why}. Restore it, or move its folder away to go back to the version before.`,
    );
  let stored: { format?: unknown } | null;
  try {
    stored = JSON.parse(text);
  } catch (error) {
    throw damaged(messageOf(error));
  }
  if (typeof stored?.format === 'number' && stored.format > FORMAT)
    throw new SpindleError(
      'NEWER_CATALOG',
      `The catalog ${path} has format ${stored.format}, and this Spindle reads up to ${FORMAT}. Upgrade Spindle, or set spark.sql.warehouse.dir to another folder.`,
    );
  const parsed = catalog.safeParse(stored);
  if (parsed.success) return parsed.data;
  throw damaged(`${parsed.error.issues[0].path.join('.') || 'its content'} is not as expected`);
}
