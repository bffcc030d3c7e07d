/** What tasks do with files, in any format. */
import { createReadStream, mkdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { TaskContext } from '../../core/shared/task-context.ts';
import { taskHost } from '../../core/shared/task-host.ts';
import { type Properties, Settings } from '../../protocol/settings/settings.ts';
import { childPath, fileSystemOf, isLocal } from '../../storage/file-system.ts';
import { duckLiteral } from '../runtime/duck-sql.ts';
import type { FileRange, FileRequest, Options, TaskTools } from '../sources/source.ts';
import { type Field, STRING } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import { formatNamed } from './formats.ts';
import { partitionPath } from './partition-folders.ts';

export interface FilesPart {
  format: string;
  request: FileRequest;
  partitionFields: Field[];
  ranges: { range: FileRange; partition: Value[] }[];
}

export const PATH_FIELD: Field = { name: '$input_file_name', type: STRING, nullable: false };

export async function readFiles(
  { request, partitionFields, ranges, ...part }: FilesPart,
  fields: Field[],
  tools: TaskTools,
): Promise<string> {
  const format = await formatNamed(part.format);
  const named = (among: Field[], { name }: Field) => among.findIndex((field) => field.name === name);
  const columns = (cell: (field: Field) => string) =>
    fields.map((field, i) => `${cell(field)} AS f${i}`).join(', ') || 'true';
  const selects: string[] = [];
  for (const { range, partition } of ranges) {
    const rows = await format.read(range, request, tools);
    const constants = [...partition, isLocal(range.path) ? pathToFileURL(range.path).href : range.path];
    const cell = (field: Field) => {
      const place = named([...partitionFields, PATH_FIELD], field);
      return place < 0 ? `f${named(request.fields, field)}` : duckLiteral(constants[place], field.type);
    };
    selects.push(`SELECT ${columns(cell)} FROM (${rows})`);
    taskHost().metrics.inputBytes += range.length;
  }
  return selects.join(' UNION ALL ') || `SELECT ${columns(({ type }) => duckLiteral(null, type))} WHERE false`;
}

export async function surveyFiles(
  _partition: number,
  part: { format: string; ranges: FileRange[]; options: Options; zone: string; properties: Properties },
): Promise<unknown[]> {
  const format = await formatNamed(part.format);
  const found = [];
  for (const range of part.ranges)
    found.push(
      await format.survey?.(range, part.options, { zone: part.zone, settings: new Settings(part.properties) }),
    );
  return found;
}

/** The query's columns are the files' own, then the partition columns, and then the bucket if there are buckets. */
export interface FilesTarget {
  format: string;
  options: Options;
  /** Each attempt at a task writes in a folder of its own under this. */
  attempts: string;
  /** In every file's name, so that an append never meets an older file. */
  job: string;
  ownColumns: number;
  bucketed: boolean;
}

export interface WrittenFile {
  /** Within the output, with any partition folders. */
  path: string;
  size: number;
  partition: Value[];
  bucket?: number;
}

export async function writePart(
  target: FilesTarget,
  query: string,
  fields: Field[],
  tools: TaskTools,
): Promise<{ folder: string; files: WrittenFile[] }> {
  const { options, ownColumns, bucketed } = target;
  const format = await formatNamed(target.format);
  const task = TaskContext.get();
  const folder = childPath(target.attempts, String(task.taskAttemptId()));
  const keyFields = fields.slice(ownColumns);
  const files: WrittenFile[] = [];

  const write = async (rows: string, keys: Value[]) => {
    const partition = bucketed ? keys.slice(0, -1) : keys;
    const bucket = bucketed ? (keys.at(-1) as number) : undefined;
    const padded = (number: number) => String(number).padStart(5, '0');
    const name = `part-${padded(task.partitionId())}-${target.job}${bucket === undefined ? '-' : `_${padded(bucket)}.`}c000${format.suffix(options)}`;
    const path =
      partition.length > 0
        ? `${partitionPath(keyFields.slice(0, partition.length), partition, tools.zone)}/${name}`
        : name;
    const destination = childPath(folder, path);
    const local = isLocal(destination) ? destination : taskHost().scratchFile();
    mkdirSync(dirname(local), { recursive: true });
    await format.write(local, rows, fields.slice(0, ownColumns), options, tools);
    if (local !== destination)
      await fileSystemOf(destination, tools.settings).write(destination, createReadStream(local));
    const { size } = statSync(local);
    taskHost().metrics.outputBytes += size;
    files.push({ path, size, partition, bucket });
  };

  if (keyFields.length === 0) {
    await write(query, []);
    return { folder, files };
  }
  // An empty string and NULL share a folder. Sorted, the table lets each file's query skip the others' rows.
  const keys = keyFields.map(({ type }, i) =>
    type.kind === 'string' ? `nullif(f${ownColumns + i}, '')` : `f${ownColumns + i}`,
  );
  const own = Array.from({ length: ownColumns }, (_, i) => `f${i}`).join(', ');
  const names = keys.map((_, i) => `key${i}`);
  await tools.run(
    `CREATE OR REPLACE TABLE writing AS SELECT ${own}, ${keys.map((key, i) => `${key} AS ${names[i]}`)} FROM (SELECT *, row_number() OVER () AS place FROM (${query})) ORDER BY ${names}, place`,
  );
  const groups: Value[][] = [];
  for await (const { length, columns } of tools.batches(
    `SELECT DISTINCT ${names} FROM writing`,
    keyFields.map(({ type }) => type),
  ))
    for (let row = 0; row < length; row++) groups.push(columns.map((column) => column[row]));
  for (const group of groups) {
    const tests = group.map((value, i) =>
      value === null ? `key${i} IS NULL` : `key${i} = ${duckLiteral(value, keyFields[i].type)}`,
    );
    await write(`SELECT ${own} FROM writing WHERE ${tests.join(' AND ')}`, group);
  }
  await tools.run('DROP TABLE writing');
  return { folder, files };
}
