/** Fails if a folder imports from its own floor or a higher one, or if modules import each other's values in a ring. */
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { FLOORS, ROOT, sourceFiles } from './source-files.mjs';

const IMPORT = /^(?:import|export)\s+(type\s+)?[^;']*?from '(\.[^']+)'|^import '(\.[^']+)'|\bimport\('(\.[^']+)'\)/gm;

const problems = [];
const valueImports = new Map();
for (const file of sourceFiles(Object.keys(FLOORS)).filter((each) => /\.tsx?$/.test(each))) {
  valueImports.set(file, []);
  for (const [, typeOnly, named, bare, lazy] of readFileSync(join(ROOT, file), 'utf8').matchAll(IMPORT)) {
    const target = join(dirname(file), named ?? bare ?? lazy);
    const [from, to] = [file, target].map((path) => path.split('/')[0]);
    if (from !== to && !(FLOORS[to] < FLOORS[from]))
      problems.push(`${file} imports ${target}, which is not on a lower floor.`);
    if (!typeOnly && !lazy) valueImports.get(file).push(target);
  }
}

const cleared = new Set();
function visit(file, path) {
  if (path.includes(file)) problems.push(`Import cycle: ${[...path.slice(path.indexOf(file)), file].join(' → ')}`);
  if (path.includes(file) || cleared.has(file)) return;
  for (const target of valueImports.get(file) ?? []) visit(target, [...path, file]);
  cleared.add(file);
}
for (const file of valueImports.keys()) visit(file, []);

for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
