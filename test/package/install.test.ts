/** Spindle as users get it. The git install takes what is committed. */
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, CLUSTER_MODE, example, ROOT, sandbox } from '../support/sandbox.ts';

const JOB = ['submit', ...CLUSTER_MODE, 'word-count.ts', join(ROOT, 'LICENSE')];

function project() {
  const box = sandbox();
  box.write('package.json', '{ "type": "module", "private": true }');
  copyFileSync(example('word-count.ts'), box.path('word-count.ts'));
  return box;
}

/** Each install compiles SQLite, which is many times quicker with no optimisation. */
const env = { CFLAGS: '-O0', CXXFLAGS: '-O0' };
const npm = (box, ...args) => box.run('npm', [...args, '--no-audit', '--no-fund'], { env, reject: true });

test.each([
  ['a tarball', async (box) => `./${(await npm(box, 'pack', '--silent', ROOT)).stdout.split('\n').at(-1)}`],
  ['a git URL', () => `git+file://${ROOT}`],
])('installed from %s, it runs a job and gives TypeScript its types', async (_, source) => {
  const box = project();
  await npm(box, 'install', await source(box));
  const spindle = (...args) => box.run(box.path('node_modules/.bin/spindle'), args, { reject: true });
  expect((await spindle(...JOB)).stdout).toMatch(/^the\t97\n/);

  box.cluster = true;
  await spindle('cluster', 'start', '--rm-port', '0', '--history-port', '0');
  expect((await spindle(...JOB)).stdout).toMatch(/^the\t97\n/);

  box.write(
    'wrong.ts',
    "import { SparkContext } from 'spindle';\nnew SparkContext().range(3).reduceByKey((a, b) => a);\n",
  );
  const tsc = (file) =>
    box.run(join(ROOT, 'node_modules/.bin/tsc'), [
      '--noEmit',
      '--strict',
      '--module',
      'nodenext',
      '--types',
      'node',
      file,
    ]);
  expect(await tsc('word-count.ts')).toMatchObject({ exitCode: 0, stdout: '' });
  box.write(
    'query.ts',
    "import { SparkSession } from 'spindle/sql';\nawait SparkSession.builder().getOrCreate().sql('SELECT 1').collect();\n",
  );
  expect(await tsc('query.ts')).toMatchObject({ exitCode: 0, stdout: '' });
  expect((await tsc('wrong.ts')).stdout).toMatch(/^wrong.ts\(2,/);
});

test('closures are captured on the current Node LTS too', async () => {
  const box = project();
  await npm(box, 'install', '--ignore-scripts', `node-${process.platform}-${process.arch}@26`);
  const node = box.path(`node_modules/node-${process.platform}-${process.arch}/bin/node`);
  box.app(`class Scale { by = 3; times(n: number) { return n * this.by; } }
    const scale = new Scale();
    const made = await sc.range(4).map((n) => [process.versions.node.split('.')[0], scale.times(n)]).reduceByKey((a, b) => a + b).collect();
    console.log(JSON.stringify(made));`);
  expect(await box.run(node, [CLI, 'submit', ...CLUSTER_MODE, 'app.ts'])).toMatchObject({
    exitCode: 0,
    stdout: '[["26",18]]',
  });
});
