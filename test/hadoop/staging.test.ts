import { expect, test } from 'vitest';
import { CLUSTER_MODE } from '../support/sandbox.ts';
import { hadoopSandbox, namesIn, putFile, statuses, USER, webHdfs } from './support/hadoop.ts';

const STAGING = `/user/${USER}/.spindle/staging`;
const DAY_MS = 86_400_000;

const times = async () => (await statuses(STAGING)).map((file) => `${file.pathSuffix} ${file.modificationTime}`);

test('a file is staged once for all machines and applications, and removed when long unused', async () => {
  const run = (box) => box.output(['submit', ...CLUSTER_MODE, box.app('console.log(process.execPath);')]);
  expect(await run(hadoopSandbox())).toContain('/usercache/');
  expect(await statuses(`/user/${USER}/.spindle`)).toContainEqual(
    expect.objectContaining({ pathSuffix: 'staging', permission: '700' }),
  );
  expect(await statuses('/')).toContainEqual(expect.objectContaining({ pathSuffix: 'user', permission: '755' }));
  const before = await times();

  const age = (name, days) => {
    const time = String(Date.now() - days * DAY_MS);
    return webHdfs('PUT', `${STAGING}/${name}`, { op: 'SETTIMES', accesstime: time, modificationtime: time });
  };
  for (const [name, days] of Object.entries({ recent: 6, stale: 8 })) {
    await putFile(`${STAGING}/${name}`, name);
    await age(name, days);
  }
  const node = (await statuses(STAGING))
    .toSorted((a, b) => b.length - a.length)
    .find(({ pathSuffix }) => !pathSuffix.includes('.'));
  await webHdfs('PUT', `${STAGING}/${node.pathSuffix}`, {
    op: 'SETTIMES',
    accesstime: String(Date.now() - 30 * DAY_MS),
  });

  // Another home, and another folder. Only the bundle, which holds its paths, is new.
  const started = Date.now();
  await run(hadoopSandbox());
  const after = await times();
  expect(after).toEqual(expect.arrayContaining(before));
  const added = after.filter((each) => !before.includes(each)).map((each) => each.replace(/^\w{64}| .*/g, ''));
  expect(added.sort()).toEqual(['.mjs', 'recent']);
  const { accessTime } = (await statuses(STAGING)).find(({ pathSuffix }) => pathSuffix === node.pathSuffix);
  expect(accessTime).toBeGreaterThanOrEqual(started);
  await webHdfs('DELETE', `${STAGING}/recent`, { op: 'DELETE' });
  expect(await namesIn(STAGING)).not.toContain('stale');
});

test("with local:PATH, containers run the nodes' own Node", async () => {
  const box = hadoopSandbox();
  box.app('console.log(process.execPath, await sc.range(1).map(() => process.execPath).first());');
  const own = ['--conf', `spindle.yarn.node=local:${process.execPath}`];
  expect(await box.output(['submit', ...CLUSTER_MODE, ...own, 'app.ts'])).toBe(
    `${process.execPath} ${process.execPath}`,
  );
});

test("an application without SQL gets none of SQL's packages", async () => {
  const box = hadoopSandbox();
  box.app(`import { readdirSync } from 'node:fs';
    console.log(await sc.range(1).map(() => readdirSync('__spindle__/node_modules').join(' ')).first());`);
  const packages = await box.output(['submit', ...CLUSTER_MODE, 'app.ts']);
  expect(packages).toContain('lz4-napi');
  expect(packages).not.toMatch(/duckdb|sqlite|mysql|fastify|esbuild/);
});
