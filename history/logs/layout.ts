/** Finds event logs, in either of Spark's layouts: one file, or a folder of numbered files. */
import { type FileStatus, type FileSystem, isLocal, nameOf } from '../../storage/file-system.ts';

export interface LogFile {
  path: string;
  /** Its number in a rolling log; 0 for a single file. */
  number: number;
  size: number;
}

export interface EventLog {
  /** Stays the same when the log is renamed at its end. */
  name: string;
  path: string;
  /** The files to replay, in order. */
  files: LogFile[];
  /** What a download holds: for a rolling log, also its status file and what compaction has replaced. */
  contents: string[];
  inProgress: boolean;
  modifiedAt: number;
  size: number;
  /** Of a rolling log. It moves when a file is added, renamed or compacted away. */
  folderModifiedAt?: number;
}

const IN_PROGRESS = /\.inprogress$/;
const ROLLING_PREFIX = 'eventlog_v2_';

export const logNameOf = (path: string): string => nameOf(path).replace(IN_PROGRESS, '');

/** Hidden files are Hadoop's checksums, and other folders are not ours. */
export const mayBeLog = ({ path, isDirectory }: FileStatus): boolean =>
  isDirectory ? nameOf(path).startsWith(ROLLING_PREFIX) : !nameOf(path).startsWith('.');

async function describeLog(fs: FileSystem, status: FileStatus): Promise<EventLog> {
  const { path, size } = status;
  const name = logNameOf(path);
  if (!status.isDirectory) {
    const [files, modifiedAt] = [[{ path, number: 0, size }], Math.floor(status.modifiedAt)];
    return { name, path, files, contents: [path], inProgress: IN_PROGRESS.test(path), modifiedAt, size };
  }
  const entries = (await fs.list(path)).filter((entry) => !entry.isDirectory && mayBeLog(entry));
  const isCompacted = (file: LogFile) => file.path.endsWith('.compact');
  const numbered = entries
    .map((entry) => ({ ...entry, number: Number(/^events_(\d+)_/.exec(nameOf(entry.path))?.[1]) }))
    .filter(({ number, path }) => number >= 0 && !IN_PROGRESS.test(path))
    .sort((a, b) => a.number - b.number || Number(isCompacted(a)) - Number(isCompacted(b)));
  const files = numbered.slice(Math.max(0, numbered.findLastIndex(isCompacted)));
  return {
    name,
    path,
    files: files.map((file) => ({ path: file.path, number: file.number, size: file.size })),
    contents: entries.map((entry) => entry.path).sort(),
    inProgress: entries.some((entry) => /^appstatus_.*\.inprogress$/.test(nameOf(entry.path))),
    modifiedAt: Math.floor(files.at(-1)?.modifiedAt ?? status.modifiedAt),
    size: files.reduce((sum, file) => sum + file.size, 0),
    folderModifiedAt: status.modifiedAt,
  };
}

/** The log at `path` as it is now, also if it has ended and been renamed since. */
export async function findLog(fs: FileSystem, path: string): Promise<EventLog | undefined> {
  const status = (await fs.status(path)) ?? (await fs.status(path.replace(IN_PROGRESS, '')));
  return status && describeLog(fs, status);
}

/** HDFS reports the old size of a file that is open for writing, however much has been flushed to it since. */
export const mayHideGrowth = ({ path, inProgress }: EventLog): boolean => inProgress && !isLocal(path);

/** Differs whenever there is something new to read, unless the log may hide its growth. */
export const stampOf = ({ files, size, modifiedAt, inProgress }: EventLog): string =>
  [files.length, size, modifiedAt, inProgress].join();
