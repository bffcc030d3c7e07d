import { posix, resolve } from 'node:path';
import { SpindleError } from '../protocol/errors.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { localFileSystem } from './local.ts';

export interface FileStatus {
  /** Qualified. */
  path: string;
  isDirectory: boolean;
  size: number;
  modifiedAt: number;
  /** The largest split that is worth reading in one task. */
  blockSize: number;
}

export type Content = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** Paths are qualified: an absolute path for a local file, and `scheme://authority/path`, not escaped, for others. */
export interface FileSystem {
  status(path: string): Promise<FileStatus | undefined>;
  list(folder: string): Promise<FileStatus[]>;
  /** The bytes from `start`, to the end or up to `length` of them. Stop iterating to stop reading. */
  read(path: string, start: number, length?: number): AsyncIterable<Uint8Array>;
  /** Makes or replaces a file, and its folders. */
  write(path: string, content: Content): Promise<void>;
  /** Adds to a file that exists. */
  append(path: string, content: Content): Promise<void>;
  makeFolder(path: string): Promise<void>;
  /** Atomic. Fails rather than replace a folder that has anything in it. */
  rename(from: string, to: string): Promise<void>;
  /** Recursive. A missing path is no error. */
  remove(path: string): Promise<void>;
  /** Atomic. Fails unless it is a folder with nothing in it, or is missing. */
  removeIfEmpty(folder: string): Promise<void>;
  /** For each range of a file, the hosts that store it. */
  hosts(path: string, ranges: readonly { start: number; length: number }[]): Promise<string[][]>;
}

const SCHEME = /^([a-z][a-z0-9+.-]*):\/\//i;
const HDFS = /^(hdfs|s?webhdfs):(?:\/\/([^/]*)|(?=\/))(.*)$/is;

export const isLocal = (qualified: string): boolean => qualified.startsWith('/');

/** Turns what a user wrote into a qualified path. A relative one is taken from `cwd`. */
export function qualify(path: string, cwd: string, _settings: Settings): string {
  if (path === '') throw new SpindleError('BAD_PATH', 'The path is empty.');
  if (/^file:/i.test(path)) return resolve(cwd, decodePercent(path.replace(/^file:(\/\/(localhost)?(?=\/))?/i, '')));
  const [, scheme, authority = '', inner] = HDFS.exec(path) ?? [];
  if (scheme) return `${scheme.toLowerCase()}://${authority}${posix.resolve('/', inner)}`;
  return SCHEME.test(path) ? path.replace(/(?<=[^/])\/+$/, '') : resolve(cwd, path);
}

function decodePercent(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path; // Hadoop's file: paths are not escaped, so a lone % is part of the name
  }
}

/** The path as Spark shows it. */
export const displayPath = (qualified: string): string => (isLocal(qualified) ? `file:${qualified}` : qualified);

export function fileSystemOf(qualified: string, settings: Settings): FileSystem {
  if (isLocal(qualified)) return localFileSystem;
  const [, scheme, authority = ''] = HDFS.exec(qualified) ?? [];
  if (scheme) return hdfsAt(`${scheme}://${authority}`, settings);
  throw new SpindleError(
    'UNKNOWN_FILE_SYSTEM',
    `Cannot use ${qualified}: there is no file system for "${SCHEME.exec(qualified)?.[1]}:". Use a local path, hdfs:// or webhdfs://.`,
  );
}

/** Each remembers which of its NameNodes is active. */
const opened = new WeakMap<Settings, Map<string, FileSystem>>();

function hdfsAt(root: string, settings: Settings): FileSystem {
  const known = opened.get(settings) ?? new Map<string, FileSystem>();
  const found =
    known.get(root) ??
    loadedOnUse(async () => {
      const { Hdfs } = await import('./hadoop/hdfs.ts');
      const { loadHadoopConfiguration } = await import('./hadoop/configuration.ts');
      return new Hdfs(root, await loadHadoopConfiguration(settings));
    });
  opened.set(settings, known.set(root, found));
  return found;
}

function loadedOnUse(load: () => Promise<FileSystem>): FileSystem {
  let loading: Promise<FileSystem> | undefined;
  const loaded = () => (loading ??= load());
  return {
    status: async (path) => (await loaded()).status(path),
    list: async (folder) => (await loaded()).list(folder),
    async *read(path, start, length) {
      yield* (await loaded()).read(path, start, length);
    },
    write: async (path, content) => (await loaded()).write(path, content),
    append: async (path, content) => (await loaded()).append(path, content),
    makeFolder: async (path) => (await loaded()).makeFolder(path),
    rename: async (from, to) => (await loaded()).rename(from, to),
    remove: async (path) => (await loaded()).remove(path),
    removeIfEmpty: async (folder) => (await loaded()).removeIfEmpty(folder),
    hosts: async (path, ranges) => (await loaded()).hosts(path, ranges),
  };
}

/** The parent of `hdfs:///a` is `hdfs://`, whose last slash is not one to drop. */
export const childPath = (folder: string, name: string): string => `${folder.replace(/(?<!^\w+:\/)\/$/, '')}/${name}`;
export const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
export const parentOf = (path: string): string => path.slice(0, path.lastIndexOf('/')) || '/';
