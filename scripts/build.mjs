/** Builds dist/: one flat folder of programs and the chunks that they share, and with --types the declarations. */
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { FLOORS, ROOT, sourceFiles } from './source-files.mjs';

const ENTRIES = {
  spindle: 'cli/main.ts',
  embedded: 'cli/daemons/embedded.ts',
  index: 'driver/index.ts',
  sql: 'sql/index.ts',
  'sql-task-code': 'sql/task-code.ts',
  driver: 'driver/process/main.ts',
  appmaster: 'appmaster/main.ts',
  executor: 'executor/main.ts',
  'task-thread': 'executor/task/main.ts',
  'task-code': 'driver/rdd/task-code.ts',
  'upload-log': 'driver/events/upload-log.ts',
};

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const dist = join(ROOT, 'dist');

const hash = createHash('sha256').update(
  JSON.stringify([manifest.version, manifest.dependencies, manifest.devDependencies]),
);
for (const file of ['scripts/build.mjs', ...sourceFiles(Object.keys(FLOORS))])
  hash.update(file).update(readFileSync(join(ROOT, file)));
const id = hash.digest('hex').slice(0, 12);

const stamp = join(dist, 'package.json');
if (!existsSync(stamp) || JSON.parse(readFileSync(stamp, 'utf8')).build !== id) {
  for (const name of existsSync(dist) ? readdirSync(dist) : [])
    if (name !== 'types') rmSync(join(dist, name), { recursive: true });
  await build({
    absWorkingDir: ROOT,
    entryPoints: ENTRIES,
    outdir: dist,
    // Flat, because each module finds the programs beside itself. Closure capture knows our chunks by this name.
    chunkNames: 'chunk-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    // What `dependencies` lists is installed beside us. The rest is bundled, which spares each process hundreds of files.
    external: Object.keys(manifest.dependencies),
    banner: {
      js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
    },
    define: { SPINDLE_BUILD: JSON.stringify({ version: manifest.version, id }) },
    logLevel: 'warning',
  });
  await build({
    absWorkingDir: ROOT,
    entryPoints: { pages: 'web/browser/main.tsx', icon: 'web/browser/icon.svg' },
    outdir: dist,
    bundle: true,
    minify: true,
    format: 'esm',
    loader: { '.svg': 'copy' },
    logLevel: 'warning',
  });
  chmodSync(join(dist, 'spindle.js'), 0o755);
  // It also makes the folder a package of ES modules wherever it is copied to.
  writeFileSync(stamp, `${JSON.stringify({ type: 'module', build: id })}\n`);
}

if (process.argv.includes('--types')) {
  rmSync(join(dist, 'types'), { recursive: true, force: true });
  execFileSync(join(ROOT, 'node_modules/.bin/tsc'), ['-p', 'tsconfig.types.json'], { cwd: ROOT, stdio: 'inherit' });
}
