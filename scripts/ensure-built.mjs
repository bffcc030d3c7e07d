/** Installs and builds whatever is missing or stale, so that `npm start` and `npm test` work on a fresh clone. */
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './source-files.mjs';

const read = (file) => JSON.parse(readFileSync(join(ROOT, file), 'utf8'));

function isInstalled() {
  const { dependencies, devDependencies } = read('package.json');
  const locked = read('package-lock.json').packages;
  return Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const manifest = `node_modules/${name}/package.json`;
    return existsSync(join(ROOT, manifest)) && read(manifest).version === locked[`node_modules/${name}`]?.version;
  });
}

if (!isInstalled()) {
  console.error('Installing dependencies. SQLite is compiled, which takes a minute or two.');
  execFileSync('npm', ['ci', '--include=dev', '--no-audit', '--no-fund'], { cwd: ROOT, stdio: ['ignore', 2, 2] });
}
await import('./build.mjs');
