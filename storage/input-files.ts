import { SpindleError } from '../protocol/errors.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { nearest } from '../protocol/spelling.ts';
import {
  childPath,
  type FileStatus,
  type FileSystem,
  fileSystemOf,
  isLocal,
  nameOf,
  parentOf,
  qualify,
} from './file-system.ts';

const GLOB = /[*?[{]/;
const RECURSIVE = 'mapreduce.input.fileinputformat.input.dir.recursive';

const isHidden = ({ path }: FileStatus) => /^[_.]/.test(nameOf(path));
const byPath = (a: FileStatus, b: FileStatus) => (a.path < b.path ? -1 : 1);

/**
 * The files that an input names: files, folders and globs, separated by commas. Names that start with `_` or `.` are
 * skipped in folders and globs. A path that exists as written is never read as a list or a glob.
 */
export async function listInputFiles(
  input: string | readonly string[],
  cwd: string,
  settings: Settings,
): Promise<FileStatus[]> {
  const statusOf = (path: string) => {
    const qualified = qualify(path, cwd, settings);
    return fileSystemOf(qualified, settings).status(qualified);
  };
  const parts = typeof input !== 'string' ? input : (await statusOf(input)) ? [input] : splitAtCommas(input);
  const recursive = settings.withPrefix('spark.hadoop.')[RECURSIVE] === 'true';
  const files: FileStatus[] = [];
  for (const part of parts) {
    const path = qualify(part, cwd, settings);
    const fs = fileSystemOf(path, settings);
    const literal = await fs.status(path);
    const matches = literal ? [literal] : await expand(fs, path);
    if (matches.length === 0) throw await notFound(fs, path, GLOB.test(part));
    for (const match of matches) await addFiles(fs, match, recursive, files);
  }
  return files;
}

/** Commas inside braces belong to a glob. */
const splitAtCommas = (input: string) =>
  input
    .split(/,(?![^{]*\})/)
    .map((part) => part.trim())
    .filter(Boolean);

async function expand(fs: FileSystem, pattern: string): Promise<FileStatus[]> {
  const literal = await fs.status(pattern);
  if (literal || !GLOB.test(pattern)) return literal ? [literal] : [];
  const { default: picomatch } = await import('picomatch');
  const name = nameOf(pattern);
  const matches = picomatch(name.replace(/[()|+@]|^!/g, '\\$&').replaceAll('[!', '[^'), { noextglob: true });
  const found: FileStatus[][] = [];
  for (const folder of await expand(fs, parentOf(pattern))) {
    if (!folder.isDirectory) continue;
    if (GLOB.test(name)) {
      found.push(
        (await fs.list(folder.path)).filter((each) => !isHidden(each) && matches(nameOf(each.path))).sort(byPath),
      );
    } else {
      found.push([await fs.status(childPath(folder.path, name))].filter((each) => each !== undefined));
    }
  }
  return found.flat();
}

async function addFiles(fs: FileSystem, found: FileStatus, recursive: boolean, files: FileStatus[]): Promise<void> {
  if (!found.isDirectory) {
    files.push(found);
    return;
  }
  for (const child of (await fs.list(found.path)).filter((each) => !isHidden(each)).sort(byPath)) {
    if (child.isDirectory && !recursive) {
      throw new SpindleError(
        'NESTED_FOLDER',
        `${found.path} holds the folder "${nameOf(child.path)}". Name the files with a glob such as ${childPath(found.path, '*/*')}, or set spark.hadoop.${RECURSIVE}=true.`,
      );
    }
    await addFiles(fs, child, recursive, files);
  }
}

async function notFound(fs: FileSystem, path: string, isGlob: boolean): Promise<SpindleError> {
  if (isGlob) return new SpindleError('INPUT_NOT_FOUND', `Input pattern ${path} matches no files. Check the pattern.`);
  const siblings = await fs.list(parentOf(path)).catch(() => []);
  const meant = nearest(
    nameOf(path),
    siblings.map((each) => nameOf(each.path)),
  );
  const advice = meant
    ? `Did you mean "${meant}"?`
    : 'Check the path: a relative one starts where the job was submitted.';
  const onHadoop = isLocal(path) && (process.env.HADOOP_CONF_DIR || process.env.YARN_CONF_DIR);
  return new SpindleError(
    'INPUT_NOT_FOUND',
    `Input path does not exist: ${path}. ${advice}${onHadoop ? ' A path in HDFS starts with hdfs://.' : ''}`,
  );
}
