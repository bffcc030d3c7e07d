import { childPath, displayPath } from '../../../storage/file-system.ts';
import {
  CATALOG_NAME,
  columnIn,
  databaseIn,
  fieldsOf,
  nameText,
  relationIn,
  type TableName,
  tableIn,
} from '../../catalog/entries.ts';
import { folderOfSpec, type PartitionSpec } from '../../catalog/partitions.ts';
import type { StoredColumn, Table, View } from '../../catalog/store/format.ts';
import { SqlError } from '../../errors.ts';
import { parseType } from '../../parser/parse.ts';
import type { Query } from '../../parser/syntax.ts';
import { valueText } from '../../runtime/text-of-value.ts';
import { viewKey } from '../../session/analysis-host.ts';
import { type Command, type CommandParser, type Result, textResult } from '../../session/command.ts';
import type { Session } from '../../session/session.ts';
import { BOOLEAN, isTimestamp, STRING, typeName } from '../../types/data-type.ts';
import { storedColumn } from '../definition.ts';
import { redactedEntries } from '../redaction.ts';
import { DATABASE, namePattern, partitionSpec } from './clauses.ts';
import { listRelations, partitionsOf } from './show.ts';

type Line = [string, string, string | null];

export const typeText = ({ type }: StoredColumn): string =>
  /^(VAR)?CHAR\(/.test(type) ? type.toLowerCase() : typeName(parseType(type));
const lineOf = (column: StoredColumn): Line => [column.name, typeText(column), column.comment ?? null];

const description = (lines: Line[]): Result => ({
  ...textResult(['col_name', 'data_type', 'comment'], lines),
  piped: lines.map((line) => line.map((cell) => (cell ?? '').padEnd(20)).join('\t')),
});

const columnsOfQuery = async (session: Session, query: Query) =>
  (await session.analyze(query)).columns.map(({ name, column }) => storedColumn({ name, type: column.type }));

/** `stored` is undefined for a temporary view. */
export async function columnsOf(
  session: Session,
  parts: string[],
): Promise<{ columns: StoredColumn[]; stored?: Table | View }> {
  if (session.views.has(viewKey(parts) ?? ''))
    return { columns: await columnsOfQuery(session, { kind: 'table', name: parts }) };
  const stored = relationIn(await session.catalog.warehouse.state(), session.catalog.tableName(parts));
  return { columns: stored.columns, stored };
}

export const kindOf = (relation: Table | View): string =>
  relation.kind === 'view' ? 'VIEW' : relation.managed ? 'MANAGED' : 'EXTERNAL';

/** By name, what is known of it. */
function detailsOf({ catalog }: Session, id: TableName, relation: Table | View): [string, string][] {
  const table = relation.kind === 'table' ? relation : undefined;
  const pairs = (record: Record<string, string> = {}) => {
    const entries = redactedEntries(record);
    return entries.length > 0 ? `[${entries.map((pair) => pair.join('=')).join(', ')}]` : undefined;
  };
  const names = (items?: string[]) => items && `[${items.map((name) => `\`${name}\``).join(', ')}]`;
  const { statistics, buckets, location } = table ?? {};
  const facts = {
    Catalog: CATALOG_NAME,
    Database: id.database,
    Table: id.name,
    Owner: relation.owner,
    'Created Time': new Date(relation.createdAt).toISOString(),
    Type: kindOf(relation),
    Provider: table?.provider,
    'Stored As': table?.storedAs,
    'Num Buckets': buckets?.count,
    'Bucket Columns': names(buckets?.columns),
    'Sort Columns': names(buckets?.sortBy),
    Comment: relation.comment,
    'View Text': relation.kind === 'view' ? relation.text : undefined,
    'Table Properties': pairs(relation.properties),
    Statistics:
      statistics && `${statistics.bytes} bytes${statistics.rows === undefined ? '' : `, ${statistics.rows} rows`}`,
    Location: location && displayPath(catalog.warehouse.pathOf(location)),
    'Storage Properties': pairs(table?.options),
  };
  return Object.entries(facts).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
}

const section = (title: string, pairs: [string, string][]): Line[] =>
  [['', ''], [`# Detailed ${title} Information`, ''], ...pairs].map(([name, value]) => [name, value, '']);

async function partitionDetails(session: Session, id: TableName, spec: PartitionSpec): Promise<[string, string][]> {
  const { warehouse } = session.catalog;
  const table = tableIn(await warehouse.state(), id);
  const wanted = folderOfSpec(spec, fieldsOf(table).partitioning, session.zone);
  const [folder] = await partitionsOf(session, id, spec);
  if (folder === undefined) throw new SqlError('PARTITIONS_NOT_FOUND', `${nameText(id)} has no partition ${wanted}.`);
  return [
    ['Database', id.database],
    ['Table', id.name],
    ['Partition Values', `[${folder.split('/').join(', ')}]`],
    ['Location', displayPath(childPath(warehouse.pathOf(table.location as string), folder))],
  ];
}

function columnDetails(column: StoredColumn, stored: Table | View | undefined, zone: string): Record<string, unknown> {
  const figures =
    stored?.kind === 'table' ? stored.statistics?.columns.find(({ name }) => name === column.name) : undefined;
  const type = parseType(column.type);
  const shown = (bound: number | undefined) => {
    if (bound === undefined || type.kind === 'bigint') return bound;
    return type.kind === 'decimal'
      ? bound.toFixed(type.scale)
      : valueText(isTimestamp(type) ? BigInt(bound) : bound, type, zone);
  };
  return {
    min: shown(figures?.min),
    max: shown(figures?.max),
    num_nulls: figures?.nulls,
    distinct_count: figures?.distinct,
    avg_col_len: figures?.bytes && Math.ceil(figures.bytes),
  };
}

const facts = (record: Record<string, unknown>) =>
  textResult(
    ['info_name', 'info_value'],
    Object.entries(record).map(([name, value]) => [name, String(value ?? 'NULL')]),
  );

function describeDatabase(extended: boolean, parts: string[]): Command {
  return async ({ catalog }) => {
    const { warehouse } = catalog;
    const {
      name,
      comment = '',
      location,
      properties,
    } = databaseIn(await warehouse.state(), catalog.databaseName(parts));
    const listed = redactedEntries(properties)
      .map((pair) => `(${pair})`)
      .join(', ');
    const basics = {
      'Catalog Name': CATALOG_NAME,
      'Namespace Name': name,
      Comment: comment,
      Location: displayPath(warehouse.pathOf(location)),
    };
    return facts(extended ? { ...basics, Properties: listed && `(${listed})` } : basics);
  };
}

export const describe: CommandParser = (cursor) => {
  if (!cursor.acceptAny('DESCRIBE', 'DESC')) return undefined;
  // A table may be called by any of these words.
  const keyword = (...words: string[]) =>
    cursor.peek(1).kind !== 'end' && cursor.peek(1).key !== '.' && cursor.acceptAny(...words) !== undefined;
  if (keyword(...DATABASE)) return describeDatabase(keyword('EXTENDED'), cursor.qualifiedName());
  if (keyword('QUERY') || (!cursor.is('TABLE') && (cursor.startsQuery() || cursor.is('(')))) {
    const query = cursor.query();
    return async (session) => description((await columnsOfQuery(session, query)).map(lineOf));
  }
  keyword('TABLE');
  const extended = keyword('EXTENDED', 'FORMATTED');
  const parts = cursor.qualifiedName();
  const spec = partitionSpec(cursor);
  const only = cursor.isIdentifier() && cursor.peek(1).kind === 'end' ? cursor.identifier() : undefined;

  return async (session) => {
    const { columns, stored } = await columnsOf(session, parts);
    if (only !== undefined) {
      const column = columnIn(columns, only);
      return facts({
        col_name: column.name,
        data_type: typeText(column),
        comment: column.comment,
        ...(extended && columnDetails(column, stored, session.zone)),
      });
    }
    const keys = stored?.kind === 'table' ? stored.partitionBy.map((name) => lineOf(columnIn(columns, name))) : [];
    const heading: Line[] = [
      ['# Partition Information', '', ''],
      ['# col_name', 'data_type', 'comment'],
    ];
    const id = () => session.catalog.tableName(parts);
    const partition = spec ? section('Partition', await partitionDetails(session, id(), spec)) : [];
    const more = extended && stored ? [...partition, ...section('Table', detailsOf(session, id(), stored))] : [];
    return description([...columns.map(lineOf), ...(keys.length > 0 ? [...heading, ...keys] : []), ...more]);
  };
};

export const showTableExtended: CommandParser = (cursor) => {
  if (!cursor.accept('SHOW TABLE EXTENDED')) return undefined;
  const parts = cursor.acceptAny('FROM', 'IN') && cursor.qualifiedName();
  const matches = namePattern(cursor);
  const spec = partitionSpec(cursor);
  return async (session) => {
    const all = await listRelations(session, parts ? session.catalog.databaseName(parts) : session.catalog.current);
    const rows = [];
    for (const { database, name, stored } of all.filter((each) => matches(each.name))) {
      const id = { database, name };
      const { columns } = await columnsOf(session, database ? [database, name] : [name]);
      const schema = ['root', ...columns.map((column) => ` |-- ${column.name}: ${typeText(column)}`)].join('\n');
      const pairs = spec
        ? await partitionDetails(session, id, spec)
        : [
            ...(stored
              ? detailsOf(session, id, stored)
              : [
                  ['Table', name],
                  ['Type', 'VIEW'],
                ]),
            ['Schema', schema],
          ];
      rows.push([database, name, !stored, pairs.map((pair) => `${pair.join(': ')}\n`).join('')]);
    }
    const fields = ['namespace', 'tableName', 'isTemporary', 'information'];
    return { fields: fields.map((name) => ({ name, type: name === 'isTemporary' ? BOOLEAN : STRING })), rows };
  };
};
