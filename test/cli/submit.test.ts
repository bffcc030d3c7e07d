import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CLI, CLIENT_MODE, CLUSTER_MODE, example, printed, ROOT, sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

test.each([
  ['local', ['--master', 'local']],
  ['local[3]', ['--master', 'local[3]']],
  ['a driver with a heap limit', ['--driver-memory', '256m']],
  ['an embedded cluster in client mode', CLIENT_MODE],
  ['an embedded cluster in cluster mode', CLUSTER_MODE],
])('Pi runs on %s, and leaves nothing behind', async (_, flags) => {
  const box = sandbox();
  const stdout = await box.output(['submit', ...flags, example('pi.ts')]);
  expect(Number(/^Pi is roughly ([\d.]+)$/.exec(stdout)[1])).toBeCloseTo(Math.PI, 1);
  await until(() => box.processes().length === 0 && readdirSync(box.tmp).length === 0);
});

test.each(['local[2]', 'yarn'])('a program under plain node runs on %s, and ends without sc.stop()', async (master) => {
  const box = sandbox();
  mkdirSync(box.path('node_modules'));
  symlinkSync(ROOT, box.path('node_modules/spindle'));
  box.write(
    'app.mjs',
    `import { SparkContext } from 'spindle';
    const by = 3;
    console.log(await new SparkContext({ master: '${master}' }).range(4).map((n) => n * by).sum());`,
  );
  expect(await box.run(process.execPath, ['app.mjs'])).toMatchObject({ exitCode: 0, stdout: '18' });
  await until(() => box.processes().length === 0);
});

test('code wins over flags, flags over spark-defaults.conf', async () => {
  const box = sandbox();
  box.write('../home/conf/spark-defaults.conf', 'spark.ui.port 0\nmy.a file\nmy.b file\nmy.c file\n');
  box.write(
    'app.ts',
    `import { SparkContext } from 'spindle';
    const conf = new SparkContext({ 'my.c': 'code' }).getConf();
    console.log(['my.a', 'my.b', 'my.c', 'spark.app.name'].map((name) => conf.get(name)).join());`,
  );
  expect(await box.output(['submit', '-c', 'my.b=flag', '-c', 'my.c=flag', 'app.ts'])).toBe('file,flag,code,app.ts');
});

test('--class calls an export with the arguments', async () => {
  const box = sandbox();
  box.app('export const Job = { async main(args: string[]) { console.log(await sc.parallelize(args).count()); } };');
  expect(await box.output(['submit', '--class', 'Job', 'app.ts', 'a', 'b'])).toBe('2');
  expect((await box.spindle(['submit', '--class', 'Jbo', 'app.ts'])).stderr).toMatch(
    /exports no function of that name. It exports: Job/,
  );
});

test.each([[[]], [CLIENT_MODE], [CLUSTER_MODE]])(
  'with %j, --files and --archives reach the driver and the tasks',
  async (flags) => {
    const box = sandbox();
    box.write('my table.txt', 'plain');
    box.write('inner.txt', 'packed');
    await box.run('tar', ['czf', 'data.tgz', 'inner.txt']);
    box.app(`import { readFileSync } from 'node:fs';
    const read = (name: string) => readFileSync(SparkFiles.get(name), 'utf8');
    const names = ['my table.txt', 'data/inner.txt'];
    console.log([...names.map(read), ...(await sc.parallelize(names).map(read).collect())].join());`);
    expect(
      await box.output(['submit', ...flags, '--files', 'my table.txt', '--archives', 'data.tgz#data', 'app.ts']),
    ).toBe('plain,packed,plain,packed');
  },
);

test.each([[[]], [CLUSTER_MODE]])('with %j, a terminal shows the progress of stages', async (flags) => {
  const box = sandbox();
  box.app(`import { existsSync } from 'node:fs';
    const go = process.cwd() + '/go';
    await sc.range(0, 2, 1, 2).foreach((n) => { while (n === 1 && !existsSync(go)); });`);
  const submit = box.run('script', [
    '-qec',
    [process.execPath, CLI, 'submit', ...flags, 'app.ts'].join(' '),
    '/dev/null',
  ]);
  await printed(submit.stdout, /\[Stage 0:=+> +\(1 \+ 1\) \/ 2\]/);
  box.write('go', '');
  expect((await submit).exitCode).toBe(0);
});

test('every command has help with examples', async () => {
  const box = sandbox();
  const commands = [[]];
  for (const command of commands) {
    const help = await box.output([...command, '--help']);
    expect(help, command.join(' ')).toMatch(/Examples:\n {2}.*spindle /);
    const names = [...(/Commands:\n(.*?)\n\n/s.exec(help)?.[1] ?? '').matchAll(/^ {2}([a-z]+)/gm)].map(
      ([, name]) => name,
    );
    commands.push(...names.filter((name) => name !== 'help').map((name) => [...command, name]));
  }
  expect(commands).toContainEqual(['cluster', 'start']);
});
