/** What a query reads when it names a table or a view. */
import type { FileStatus } from '../../storage/file-system.ts';
import { bucketOf, type DataFile } from '../files/discovery.ts';
import { fileSource, type Opener } from '../files/file-source.ts';
import { parseQuery, parseType } from '../parser/parse.ts';
import { nameOf, type Query, type Syntax } from '../parser/syntax.ts';
import type { External } from '../session/analysis-host.ts';
import type { Source } from '../sources/source.ts';
import { fieldsOf, formatOf, type TableName } from './entries.ts';
import { folderOf, valuesOfFolder } from './partitions.ts';
import type { Table, View } from './store/format.ts';

export async function tableSource(
  id: TableName,
  table: Table,
  listed: (FileStatus & { within: string })[],
  session: Opener,
): Promise<Source> {
  const { statistics, options, buckets } = table;
  const known =
    statistics?.rows === undefined
      ? undefined
      : {
          rows: statistics.rows,
          columns: Object.fromEntries(statistics.columns.map((column) => [column.name, column])),
        };
  if (table.provider === 'jdbc')
    return { ...(await (await import('../jdbc/source.ts')).jdbcSource(options, session.zone)), statistics: known };

  const name = `${id.database}.${id.name}`;
  const { own, partitioning } = fieldsOf(table);
  const files: DataFile[] = [];
  const strays: string[] = [];
  for (const { within, ...file } of listed) {
    const partition = valuesOfFolder(folderOf(within), partitioning, session.zone);
    if (partition) files.push({ ...file, partition, bucket: bucketOf(file.path) });
    else strays.push(file.path);
  }
  if (strays.length > 0) {
    const place =
      partitioning.length > 0
        ? `in folders named ${partitioning.map((field) => `${field.name}=…`).join('/')}`
        : 'directly in its folder';
    session.app.warn(
      `The table ${name} leaves out ${strays.length} file(s) that are not ${place}, such as ${strays[0]}.`,
    );
  }
  // Files that others have put there since ANALYZE make its figures wrong.
  const isCurrent = statistics?.bytes === listed.reduce((total, { size }) => total + size, 0);
  const format = formatOf(table);
  return fileSource(
    {
      name: `${format} ${name}`,
      format,
      options,
      fields: own,
      partitionFields: partitioning,
      files,
      buckets,
      statistics: isCurrent ? known : undefined,
    },
    session.settings,
  );
}

/** A stored query sees no temporary views, functions or variables. */
export const storedQuery = (text: string, database: string): Query => ({
  kind: 'external',
  node: {
    query: parseQuery(text),
    names: Promise.resolve({
      views: new Map(),
      functions: new Map(),
      routines: new Map(),
      variables: new Map(),
      database,
    }),
  } satisfies External,
});

/** A view keeps the columns and types that it was made with, whatever its tables gain. */
export function viewQuery({ text, database, columns, selected }: View): Query {
  const byName = new Set(selected.map((name) => name.toLowerCase())).size === selected.length;
  const from: Query = {
    kind: 'alias',
    from: storedQuery(text, database),
    columns: byName ? undefined : columns.map(({ name }) => name),
  };
  const items = columns.map(({ name, type }, index): Syntax => {
    const value: Syntax = {
      kind: 'cast',
      value: nameOf(byName ? selected[index] : name),
      type: parseType(type),
      orNull: false,
    };
    return { kind: 'alias', value, names: [name] };
  });
  return { kind: 'select', from, items };
}
