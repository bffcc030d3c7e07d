/** Finds the files under some paths, and the partition folders that they are in. */
import { workingDirectory } from '../../driver/process/launch.ts';
import { Settings } from '../../protocol/settings/settings.ts';
import { type FileStatus, fileSystemOf, nameOf, qualify } from '../../storage/file-system.ts';
import { listInputFiles } from '../../storage/input-files.ts';
import { SqlError } from '../errors.ts';
import { parseValue } from '../runtime/parse-value.ts';
import type { Options } from '../sources/source.ts';
import { type Field, typeSql } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import { inferPartitionType, parsePartitionFolder } from './partition-folders.ts';

export interface DataFile extends FileStatus {
  /** The values of the partition columns. */
  partition: Value[];
  bucket?: number;
}

type Found = { file: FileStatus; folders: [name: string, text: string | null][] };

const isHidden = (name: string) => name.startsWith('.') || (name.startsWith('_') && !name.includes('='));

/** The bucket in a file's name, where Spark puts it. */
export function bucketOf(path: string): number | undefined {
  const digits = /_(\d+)(\..*)?$/.exec(nameOf(path))?.[1];
  return digits === undefined ? undefined : Number(digits);
}

async function walk(
  status: FileStatus,
  folders: Found['folders'],
  anyFolder: boolean,
  settings: Settings,
): Promise<Found[]> {
  if (!status.isDirectory) return [{ file: status, folders }];
  const children = (await fileSystemOf(status.path, settings).list(status.path)).filter(
    ({ path }) => !isHidden(nameOf(path)),
  );
  const found: Found[][] = [];
  for (const child of children.sort((a, b) => (a.path < b.path ? -1 : 1))) {
    const partition = child.isDirectory && !anyFolder ? parsePartitionFolder(nameOf(child.path)) : undefined;
    if (child.isDirectory && !partition && !anyFolder) {
      const message = `${status.path} holds the folder "${nameOf(child.path)}", which is not named column=value. Set the option recursiveFileLookup to read it too, or name the files with a glob.`;
      throw new SqlError('NESTED_FOLDER', message);
    }
    found.push(await walk(child, partition ? [...folders, partition] : folders, anyFolder, settings));
  }
  return found.flat();
}

async function under(given: string, options: Options, settings: Settings): Promise<Found[]> {
  const cwd = workingDirectory();
  const path = qualify(given, cwd, settings);
  const status = await fileSystemOf(path, settings).status(path);
  const recursive = new Settings(settings.properties, {
    'spark.hadoop.mapreduce.input.fileinputformat.input.dir.recursive': 'true',
  });
  const found = status
    ? await walk(status, [], options.recursivefilelookup === 'true', settings)
    : (await listInputFiles([given], cwd, recursive)).map((file): Found => ({ file, folders: [] }));
  if (options.basepath === undefined) return found;
  const base = `${qualify(options.basepath, cwd, settings)}/`;
  return found.map(({ file }) => {
    if (!file.path.startsWith(base))
      throw new SqlError('INVALID_OPTIONS', `${file.path} is not under the basePath ${base}.`);
    return {
      file,
      folders: file.path
        .slice(base.length)
        .split('/')
        .slice(0, -1)
        .map(parsePartitionFolder)
        .filter((each) => each !== undefined),
    };
  });
}

/** A partition column has the type that `known` gives it, or else one that fits its values. */
export async function discover(
  paths: string[],
  settings: Settings,
  zone: string,
  options: Options = {},
  known: Field[] = [],
): Promise<{ files: DataFile[]; partitionFields: Field[] }> {
  let found = (await Promise.all(paths.map((path) => under(path, options, settings)))).flat();
  if (options.pathglobfilter !== undefined) {
    const matches = (await import('picomatch')).default(options.pathglobfilter);
    found = found.filter(({ file }) => matches(nameOf(file.path)));
  }
  const names = found[0]?.folders.map(([name]) => name) ?? [];
  const odd = found.find(
    ({ folders }) =>
      folders
        .map(([name]) => name)
        .join('/')
        .toLowerCase() !== names.join('/').toLowerCase(),
  );
  if (odd)
    throw new SqlError(
      'CONFLICTING_PARTITION_COLUMN_NAMES',
      `${found[0].file.path} and ${odd.file.path} are in different kinds of partition folders.`,
    );
  const partitionFields = names.map(
    (name, i) =>
      known.find((field) => field.name.toLowerCase() === name.toLowerCase()) ?? {
        name,
        type: inferPartitionType(found.map(({ folders }) => folders[i][1])),
      },
  );
  const files = found.map(({ file, folders }): DataFile => {
    const partition = folders.map(([name, text], i) => {
      const value = text === null ? null : parseValue(text, partitionFields[i].type, zone);
      if (value !== undefined) return value;
      throw new SqlError(
        'INVALID_PARTITION_VALUE',
        `In ${file.path}, ${name}=${text} is no ${typeSql(partitionFields[i].type)}.`,
      );
    });
    return { ...file, partition, bucket: bucketOf(file.path) };
  });
  return { files, partitionFields };
}
