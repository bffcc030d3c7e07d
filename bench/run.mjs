/**
 * Usage: npm run bench -- [NAME…] [--json]
 * Each file in suites/ exports `benchmarks`: by name, an async function that gives rows of figures.
 */
import { readdirSync } from 'node:fs';
import { parseArgs } from 'node:util';

const { values, positionals } = parseArgs({ options: { json: { type: 'boolean' } }, allowPositionals: true });
const folder = new URL('suites/', import.meta.url);
const benchmarks = {};
for (const file of readdirSync(folder).sort())
  Object.assign(benchmarks, (await import(new URL(file, folder))).benchmarks);

const unknown = positionals.find((name) => !Object.hasOwn(benchmarks, name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". There are: ${Object.keys(benchmarks).join(', ')}.`);
  process.exit(1);
}

const rounded = (row) =>
  Object.fromEntries(
    Object.entries(row).map(([name, value]) => [
      name,
      typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(3)) : value,
    ]),
  );

const figures = {};
for (const name of positionals.length > 0 ? positionals : Object.keys(benchmarks)) {
  console.error(`Running ${name}`);
  figures[name] = (await benchmarks[name]()).map(rounded);
  if (!values.json) console.table(figures[name]);
}
if (values.json) console.log(JSON.stringify(figures, null, 2));
