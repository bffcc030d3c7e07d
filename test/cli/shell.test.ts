import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, printed, sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

test.each(['local[2]', 'yarn'])(
  'on %s, closures see what was typed earlier, and an error ends only its input',
  async (master) => {
    const input = `const k: number = 3
    import { basename } from 'node:path'
    class P { constructor(public x: number) {} twice() { return [1].map(() => this.x * 2)[0] } }
    function scale(n) {
      return n * k
    }
    const rdd = sc.range(3)
      .map((n) => new P(scale(n)))
    await rdd.map((p) => p.twice()).collect()
    rdd.map(() => { throw new Error('boom') }).count()
    1 +* 2
    const k = 4
    rdd.map((p) => basename('/a/b') + os.EOL.length + p.x).collect()
    spark.sql('SELECT 1 + 1 AS two').collect()`;
    const { exitCode, stdout, stderr } = await sandbox().spindle(['shell', '--master', master], { input });
    expect({ exitCode, stdout }).toEqual({
      exitCode: 0,
      stdout: "[ 0, 6, 12 ]\n[ 'b10', 'b14', 'b18' ]\n[ { two: 2 } ]",
    });
    expect(stderr).toMatch(/Error: boom.*SyntaxError/s);
  },
);

test('at a terminal, Ctrl-C cancels the job and keeps the shell, and what was typed is kept as history', async () => {
  const box = sandbox();
  const shell = box.run('script', ['-qec', `${process.execPath} ${CLI} shell`, '/dev/null'], {
    env: { TERM: 'xterm' },
  });
  const type = (keys, reply) => Promise.all([printed(shell.stdout, reply), shell.stdin.write(keys)]);
  await printed(shell.stdout, /spindle> /);
  shell.stdin.write("await sc.range(1).foreach(() => { fs.writeFileSync('started', ''); for (;;); })\r");
  await until(() => existsSync(box.path('started')));
  await type('\x03', /was cancelled/);
  await type('sc.range(1000).sum()\r', /499500/);
  shell.stdin.write('\x04');
  expect((await shell).exitCode).toBe(0);
  expect(readFileSync(join(box.home, 'shell_history'), 'utf8')).toContain('sc.range(1000).sum()');
});
