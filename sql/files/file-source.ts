/** Files as a source: which of them a scan needs, and how tasks share them. */
import type { Application } from '../../driver/application.ts';
import { workingDirectory } from '../../driver/process/launch.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { displayPath, fileSystemOf, qualify } from '../../storage/file-system.ts';
import { SqlError } from '../errors.ts';
import type { FileFormat, FileIndex, FileRange, FileRequest, Options, Source, Statistics } from '../sources/source.ts';
import { readFiles, surveyFiles } from '../task-code.ts';
import type { Field } from '../types/data-type.ts';
import { type DataFile, discover } from './discovery.ts';
import { formatNamed } from './formats.ts';
import { extentOf, mayMatch } from './pruning.ts';
import { type FilesPart, PATH_FIELD } from './task.ts';

export interface FileSet {
  name: string;
  format: string;
  options: Options;
  /** The columns in the files. */
  fields: Field[];
  partitionFields: Field[];
  files: DataFile[];
  buckets?: { count: number; columns: string[] };
  /** They take the place of what the files say of themselves. */
  statistics?: Statistics;
}

interface Piece {
  file: DataFile;
  range: FileRange;
  cost: number;
}

/** For guessing at the rows in files that do not say. */
const BYTES_PER_VALUE = 8;
/** What opening a file counts as, beside the least that is worth a task. */
const FILES_PER_SMALL_TASK = 32;

const total = (values: number[]) => values.reduce((a, b) => a + b, 0);

function byBytes(file: DataFile, step: number): Piece[] {
  const { path, size } = file;
  const count = Math.max(1, Math.round(size / step));
  const at = (i: number) => Math.floor((i * size) / count);
  return Array.from({ length: count }, (_, i) => ({
    file,
    range: { path, size, start: at(i), length: at(i + 1) - at(i) },
    cost: at(i + 1) - at(i),
  }));
}

/** The size of a task: whole waves of equal ones, none above the maximum, and none too small to be worth starting. */
function taskBytes(bytes: number, parallelism: number, settings: Settings): number {
  const most = settings.get('spark.sql.files.maxPartitionBytes');
  const tasks = Math.ceil(bytes / most / parallelism) * parallelism;
  return Math.max(1, bytes / Math.max(1, tasks), Math.min(most, settings.get('spark.sql.files.openCostInBytes')));
}

/** Runs of pieces, in order. */
function packed(pieces: Piece[], size: number, perFile: number): Piece[][] {
  const groups: Piece[][] = [];
  let seen = 0;
  for (const [i, piece] of pieces.entries()) {
    const cost = piece.cost + (pieces[i - 1]?.file === piece.file ? 0 : perFile);
    (groups[Math.floor((seen + cost / 2) / size)] ??= []).push(piece);
    seen += cost;
  }
  return groups.filter(Boolean);
}

function rangesOf(group: Piece[], index: FileIndex | undefined): FilesPart['ranges'] {
  const runs: Piece[][] = [];
  for (const [i, piece] of group.entries()) {
    if (index && group[i - 1]?.file === piece.file) runs[runs.length - 1].push(piece);
    else runs.push([piece]);
  }
  return runs.map((run) => ({
    range: index?.join(run.map(({ range }) => range)) ?? run[0].range,
    partition: run[0].file.partition,
  }));
}

export async function fileSource(set: FileSet, atOpening: Settings): Promise<Source> {
  const { partitionFields, buckets, fields: all } = set;
  const format = await formatNamed(set.format);
  const files = set.files.filter(({ size }) => size > 0);
  const options = (await format.check?.(files, set.options, atOpening)) ?? set.options;
  const index = await format.index?.(files, all, atOpening);
  const guessed = { rows: total(files.map(({ size }) => size)) / BYTES_PER_VALUE / Math.max(1, all.length) };
  const known = index?.statistics ?? guessed;
  return {
    name: set.name,
    fields: [...all, ...partitionFields],
    pathField: PATH_FIELD,
    statistics: set.statistics
      ? { ...set.statistics, columns: { ...index?.statistics.columns, ...set.statistics.columns } }
      : known,
    async scan({ fields, filters, limit, parallelism, settings }) {
      const request: FileRequest = {
        fields: fields.filter((field) => all.includes(field)),
        all,
        filters,
        limit,
        options,
      };
      const kept = files.filter(({ partition }) => {
        const extents = (name: string) => {
          const place = partitionFields.findIndex((field) => field.name === name);
          return place < 0 ? undefined : extentOf(partition[place]);
        };
        return filters.every((filter) => mayMatch(filter, extents));
      });
      const step = taskBytes(total(kept.map(({ size }) => size)), parallelism, settings);
      const pieces = kept.flatMap(
        (file) =>
          index?.pieces(file.path, request).map(({ cost, ...range }) => ({ file, range, cost })) ??
          byBytes(file, format.splits(file.path, options) ? step : Infinity),
      );
      const isBucketed =
        buckets !== undefined &&
        settings.get('spark.sql.sources.bucketing.enabled') &&
        buckets.columns.every((name) => fields.some((field) => field.name === name)) &&
        kept.every(({ bucket }) => bucket !== undefined && bucket < buckets.count);
      const perFile = settings.get('spark.sql.files.openCostInBytes') / FILES_PER_SMALL_TASK;
      const groups = isBucketed
        ? Array.from({ length: buckets.count }, (_, bucket) => pieces.filter(({ file }) => file.bucket === bucket))
        : packed(
            pieces,
            taskBytes(total(pieces.map(({ cost }) => cost)) + perFile * kept.length, parallelism, settings),
            perFile,
          );
      const parts = await Promise.all(
        groups.map(async (group) => {
          const ranges = rangesOf(group, index);
          const first = ranges[0]?.range;
          const [hosts] = first ? await fileSystemOf(first.path, settings).hosts(first.path, [first]) : [[]];
          return { format: set.format, request, partitionFields, ranges, hosts };
        }),
      );
      const details = [
        `${kept.length} of ${files.length} files`,
        index && `${pieces.length} row groups`,
        isBucketed && `${buckets.count} buckets`,
      ];
      return {
        parts,
        read: readFiles,
        hosts: (part) => (part as (typeof parts)[number]).hosts,
        bucketedBy: isBucketed ? buckets.columns : undefined,
        details: details.filter(Boolean).join(', '),
      };
    },
  };
}

/** What `openFiles` needs of a session. */
export interface Opener {
  app: Application;
  settings: Settings;
  zone: string;
}

function surveyor(name: string, format: FileFormat, files: DataFile[], { app, settings, zone }: Opener) {
  return async (options: Options): Promise<unknown[]> => {
    const bytes = total(files.map(({ size }) => size));
    const step = taskBytes(bytes, app.backend.defaultParallelism, settings);
    const pieces = files.flatMap((file) => byBytes(file, format.splits(file.path, options) ? step : Infinity));
    const parts = packed(pieces, step, 0).map((group) => ({
      format: name,
      ranges: group.map(({ range }) => range),
      options,
      zone,
      properties: settings.properties,
    }));
    if (bytes <= settings.get('spark.sql.files.openCostInBytes'))
      return (await Promise.all(parts.map((part) => surveyFiles(0, part)))).flat();
    const node = app.node({
      kind: 'SchemaInferenceRDD',
      parents: [],
      functions: [surveyFiles],
      lay: () => ({
        partitions: parts.length,
        operation: { op: 'partitions' },
        dependencies: [],
        data: (partition) => parts[partition],
      }),
    });
    return (await app.act(node, (action) => action.run(node, { type: 'collect' }))).flat();
  };
}

/** Lists the paths, and works out the schema if none is given. */
export async function openFiles(
  given: { format: string; paths: string[]; options: Options; schema?: Field[] },
  opener: Opener,
): Promise<Source> {
  const { settings, zone } = opener;
  const format = await formatNamed(given.format);
  const { files, partitionFields } = await discover(given.paths, settings, zone, given.options, given.schema);
  const places = given.paths.map((path) => displayPath(qualify(path, workingDirectory(), settings))).join(', ');
  const present = files.filter(({ size }) => size > 0);
  if (!given.schema && files.length === 0)
    throw new SqlError('UNABLE_TO_INFER_SCHEMA', `There are no files in ${places} to take a schema from. Give one.`);
  const options = (await format.check?.(present, given.options, settings)) ?? given.options;
  const inferred =
    given.schema ??
    (await format.infer(present, options, settings, {
      settings,
      zone,
      warn: (message) => opener.app.warn(message),
      survey: surveyor(given.format, format, present, opener),
    }));
  const fields = inferred
    .filter(({ name }) => !partitionFields.some((field) => field.name.toLowerCase() === name.toLowerCase()))
    .map((field) => ({ ...field, nullable: true }));
  return fileSource(
    { name: `${given.format.toLowerCase()} ${places}`, format: given.format, options, fields, partitionFields, files },
    settings,
  );
}
