import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Set by the build. The build id is a hash of the source, and is the same on every machine. */
declare const SPINDLE_BUILD: { version: string; id: string } | undefined;

export const BUILD = typeof SPINDLE_BUILD === 'undefined' ? { version: '0.0.0', id: 'source' } : SPINDLE_BUILD;

/** The folder of built programs. The build is flat, so every module's own folder is that folder. */
export const RUNTIME_DIR = dirname(fileURLToPath(import.meta.url));

/** The programs in the runtime folder. A lower floor starts a higher one by name, without importing it. */
export type Program =
  'spindle' | 'index' | 'driver' | 'appmaster' | 'executor' | 'task-thread' | 'embedded' | 'upload-log';

export const programPath = (program: Program): string => join(RUNTIME_DIR, `${program}.js`);

/** A shell command that runs one of our programs in a container, whose environment says where they are. */
export const containerCommand = (program: Program, nodeFlags: string[] = []): string =>
  `exec "$SPINDLE_NODE" ${[...nodeFlags, `"$SPINDLE_RUNTIME/${program}.js"`].join(' ')} 1><LOG_DIR>/stdout 2><LOG_DIR>/stderr`;

/** Structured values go through the environment as base64, because YARN does not escape what it exports. */
export const toEnv = (value: unknown): string => Buffer.from(JSON.stringify(value)).toString('base64');

export const fromEnv = <T>(text: string): T => JSON.parse(Buffer.from(text, 'base64').toString());

/** Reads a variable written with `toEnv`, and removes it so that child processes do not inherit it. */
export function takeEnv<T>(name: string): T | undefined {
  const text = process.env[name];
  delete process.env[name];
  return text === undefined ? undefined : fromEnv<T>(text);
}

let sqlLoaded = false;

/** Where the runtime is shipped to the nodes, SQL's native packages go only with an application that has loaded SQL. */
export function noteSqlLoaded(): void {
  sqlLoaded = true;
}

export const isSqlLoaded = (): boolean => sqlLoaded;
