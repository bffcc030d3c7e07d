import { resolve } from 'node:path';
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

/** Paths are qualified: an absolute path for a local file, and `scheme://authority/path`, not escaped, for others. */
export interface FileSystem {
  status(path: string): Promise<FileStatus | undefined>;
  list(folder: string): Promise<FileStatus[]>;
  /** The bytes from `start` to the end. Stop iterating to stop reading. */
  read(path: string, start: number): AsyncIterable<Uint8Array>;
  /** Makes or replaces a file, and its folders. */
  write(path: string, content: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Promise<void>;
  makeFolder(path: string): Promise<void>;
  /** Atomic. Fails rather than replace a folder that has anything in it. */
  rename(from: string, to: string): Promise<void>;
  /** Recursive. A missing path is no error. */
  remove(path: string): Promise<void>;
  /** For each range of a file, the hosts that store it. */
  hosts(path: string, ranges: readonly { start: number; length: number }[]): Promise<string[][]>;
}

const SCHEME = /^([a-z][a-z0-9+.-]*):\/\//i;

export const isLocal = (qualified: string): boolean => qualified.startsWith('/');

/** Turns what a user wrote into a qualified path. A relative one is taken from `cwd`. */
export function qualify(path: string, cwd: string, _settings: Settings): string {
  if (path === '') throw new SpindleError('BAD_PATH', 'The path is empty.');
  if (/^file:/i.test(path)) return resolve(cwd, decodePercent(path.replace(/^file:(\/\/(localhost)?(?=\/))?/i, '')));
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

export function fileSystemOf(qualified: string, _settings: Settings): FileSystem {
  if (isLocal(qualified)) return localFileSystem;
  const scheme = SCHEME.exec(qualified)?.[1];
  throw new SpindleError(
    'UNKNOWN_FILE_SYSTEM',
    `Cannot use ${qualified}: there is no file system for "${scheme}:". Use a local path.`,
  );
}

export const childPath = (folder: string, name: string): string => `${folder.replace(/\/$/, '')}/${name}`;
export const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
export const parentOf = (path: string): string => path.slice(0, path.lastIndexOf('/')) || '/';
