import { cpSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { CLIENT_MODE, CLUSTER_MODE, printed, ROOT, sharedSandbox } from '../support/sandbox.ts';

const box = sharedSandbox();
beforeAll(() => box.startCluster('--nodes', '2'));

function writeProject(folder) {
  const files = {
    'node_modules/old/package.json': '{ "name": "old", "dependencies": { "inner": "1" } }',
    'node_modules/old/index.js':
      "exports.shout = (text) => require('inner').upper(text) + require('fs').readFileSync(__dirname + '/mark', 'utf8');",
    'node_modules/old/mark': '!',
    'node_modules/inner/index.js': 'exports.upper = (text) => text.toUpperCase();',
    'node_modules/modern/package.json': '{ "name": "modern", "type": "module", "exports": "./main.js" }',
    'node_modules/modern/main.js':
      'export default class Money { constructor(n) { this.n = n; } toString() { return this.n + " EUR"; } }',
    'legacy.cjs': 'const base = 10; module.exports = { shift: (n) => n + base };',
    'model.ts': `export enum Colour { Red, Green }
      export class Painter {
        constructor(private readonly colour: Colour) {}
        paint(rdd) { return rdd.map((n: number) => Colour[this.colour] + n); }
      }`,
    'main.ts': `import { existsSync } from 'node:fs';
      import * as path from 'node:path';
      import { compressSync, uncompressSync } from 'lz4-napi';
      import Money from 'modern';
      import { shout } from 'old';
      import { SparkContext } from 'spindle';
      import legacy from './legacy.cjs';
      import { Colour, Painter } from './model.ts';

      console.log('loaded');
      while (existsSync(import.meta.dirname)) await new Promise((resolve) => setTimeout(resolve, 10));
      const sc = new SparkContext();
      const results = new Painter(Colour.Green).paint(sc.parallelize([1]).map(legacy.shift))
        .map((text) => [shout(text), path.basename('/a/b'), String(uncompressSync(compressSync(text))), new Money(2)])
        .repartition(2)
        .mapAsync(async (parts) => [...parts, (await import('node:util')).format('%d', 7)].join(' '));
      console.log(await results.first());`,
  };
  for (const [name, text] of Object.entries(files)) box.write(join(folder, name), text);
  for (const name of ['lz4-napi', '@antoniomuso'])
    cpSync(join(ROOT, 'node_modules', name), box.path(folder, 'node_modules', name), { recursive: true });
}

test("an application's modules, packages and native addons run with its folder out of reach", async () => {
  writeProject('project');
  const submit = box.spindle(['submit', ...CLUSTER_MODE, 'project/main.ts']);
  await printed(submit.stdout, /loaded/);
  renameSync(box.path('project'), box.path('moved'));
  expect(await submit).toMatchObject({ exitCode: 0, stdout: 'loaded\nGREEN11! b Green11 2 EUR 7' });
});

describe.each([
  ['local', []],
  ['client', CLIENT_MODE],
  ['cluster', CLUSTER_MODE],
])('in %s mode', (mode, flags) => {
  test("assigning the driver's variable in a task changes nothing, and is warned of", async () => {
    box.app('let sum = 0;\nawait sc.range(5).foreach((x) => { sum += x; });\nconsole.log(sum);', `${mode}.ts`);
    const { stdout, stderr } = await box.spindle(['submit', ...flags, `${mode}.ts`]);
    expect(stdout).toBe('0');
    expect(stderr).toMatch(new RegExp(`Warning: \`sum\` is assigned in a task at ${mode}.ts:3.*accumulator`));
  });
});

test('a CommonJS application runs', async () => {
  box.write(
    'app.cjs',
    `const { SparkContext } = require('spindle'); const { EOL } = require('os');
    if (require.main === module) new SparkContext().range(1).map(() => EOL.length).first().then(console.log);`,
  );
  expect(await box.output(['submit', ...CLIENT_MODE, 'app.cjs'])).toBe('1');
});

test('tasks go to their cached partitions, and a replicated one outlives its executor', async () => {
  box.app(`const computed = sc.longAccumulator();
    const made = (level) => sc.range(0, 4, 1, 4).map(() => computed.add(1) ?? process.pid).persist(level);
    const [single, double] = [made(StorageLevel.MEMORY_ONLY), made(StorageLevel.MEMORY_ONLY_2)];
    const [pid] = await single.collect();
    console.log(await single.filter((maker) => maker !== process.pid).count(), await double.count(), computed.value);
    process.kill(pid, 'SIGKILL');
    console.log(await double.count(), computed.value);`);
  expect(await box.output(['submit', ...CLIENT_MODE, 'app.ts'])).toBe('0 4 8\n4 8');
});

test('with dynamic allocation, executors come with the backlog and go when idle, and their shuffle output stays', async () => {
  box.app(`import { readdirSync, writeFileSync, existsSync, mkdirSync } from 'node:fs';
    const folder = process.cwd() + '/executors';
    mkdirSync(folder);
    const mapped = sc.longAccumulator();
    const sums = sc.range(0, 3, 1, 3).map((n) => {
      writeFileSync(folder + '/' + process.pid, '');
      while (readdirSync(folder).length < 3);
      mapped.add(1);
      return [0, n];
    }).reduceByKey((a, b) => a + b, 1);
    await sums.count();
    while (readdirSync(folder).some((pid) => existsSync('/proc/' + pid))) await new Promise((resolve) => setTimeout(resolve, 20));
    console.log(await sums.values().first(), mapped.value);`);
  const settings = ['enabled=true', 'schedulerBacklogTimeout=50ms', 'executorIdleTimeout=300ms'].flatMap((each) => [
    '-c',
    `spark.dynamicAllocation.${each}`,
  ]);
  const { stdout, stderr } = await box.spindle(['submit', ...CLIENT_MODE, ...settings, 'app.ts']);
  expect(stdout).toBe('3 3');
  expect(stderr).not.toMatch(/lost/);
});
