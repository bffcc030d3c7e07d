import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** A folder imports only from lower floors. */
export const FLOORS = {
  cli: 6,
  sql: 5,
  driver: 4,
  rm: 3,
  nodemanager: 3,
  appmaster: 3,
  executor: 3,
  history: 3,
  core: 2,
  storage: 2,
  web: 2,
  protocol: 1,
};

/** The files under `folders`, relative to the root, in a fixed order. */
export function sourceFiles(folders) {
  return folders
    .filter((folder) => existsSync(join(ROOT, folder)))
    .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(folder, name)))
    .filter((file) => /\.\w+$/.test(file))
    .sort();
}
