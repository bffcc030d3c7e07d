/** The pages of a real cluster, in real Chromium. */
import { beforeAll, describe, expect, test } from 'vitest';
import { CHROMIUM, sharedBrowser } from '../support/browser.mjs';
import { applicationIdIn, CLUSTER_MODE, sharedSandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

const box = sharedSandbox();
const open = sharedBrowser();

/** Each of its four tasks waits for a file of its own. */
const GATED = `import { existsSync } from 'node:fs';
  const gate = process.argv[2];
  console.log('<b>from the driver</b>');
  await sc.range(0, 4, 1, 4).foreach(async (n) => {
    while (!existsSync(gate + n)) await new Promise((resolve) => setTimeout(resolve, 20));
  });`;

const release = (name, ...tasks) => tasks.map((task) => box.write(name + task, ''));

async function submit(name, ...flags) {
  const detached = ['-c', 'spark.yarn.submit.waitAppCompletion=false', '--num-executors', '1'];
  return applicationIdIn(
    await box.output([
      'submit',
      ...CLUSTER_MODE,
      ...detached,
      '--name',
      name,
      ...flags,
      box.app(GATED),
      box.path(name),
    ]),
  );
}

describe.skipIf(!CHROMIUM)('in Chromium', () => {
  beforeAll(() => box.startCluster('--nodes', '1', '--node-cores', '2', '--node-memory', '4g'));

  test('from the cluster to a live application, then to its history and down to a task', async () => {
    const page = await open(box.cluster.rm.url);
    await page.shows('Nothing has been submitted');
    await page.row('queues', 'default');
    const id = await submit('journey');
    await page.row('applications', /journey.*Running/);
    await until(async () => (await fetch((await box.rm(`/apps/${id}`)).app.trackingUrl)).ok);

    await page.follow('Live pages');
    await page.row('jobs', /foreach at app.ts:5.*Running.*0 \/ 4/);
    release('journey', 0, 1);
    await page.row('jobs', /Running.*2 \/ 4/);
    await page.follow('foreach at app.ts:5');
    await page.shows('2 of 4 tasks');

    await page.goto(box.cluster.rm.url);
    release('journey', 2, 3);
    await page.row('applications', /journey.*Succeeded/);
    await page.follow('History');
    await page.row('jobs', /Succeeded.*4 \/ 4/);
    await page.follow('foreach at app.ts:5');
    await page.follow('Stage 0');
    await page.row('quantiles', 'Duration');
    await page.follow('Task 3');
    await page.shows('1 on 127.0.0.1');
    expect(page.url()).toBe(`${box.cluster.history.url}/history/${id}/1/stages/task/?stage=0&attempt=0&id=3`);
    expect((await fetch(await page.getByRole('link', { name: 'stderr' }).getAttribute('href'))).status).toBe(200);
  });

  test('a waiting application says why, a log stays text, kill needs a token, and a live page leads on to history', async () => {
    const first = await submit('first');
    await until(async () => (await box.rm(`/apps/${first}`)).app.runningContainers === 2);
    const second = await submit('second');
    const page = await open(`${box.cluster.rm.url}/cluster/nodes`);
    await page.row('nodes', /Running.*2 \/ 2/);
    await page.follow('Applications');
    await page.getByRole('searchbox').fill('second');
    await page.getByRole('link', { name: 'first' }).waitFor({ state: 'detached' });
    await page.follow('second');
    await page.shows((await box.rm(`/apps/${second}`)).app.diagnostics);

    await page.getByRole('button', { name: 'Kill…' }).click();
    for (const [token, outcome] of [
      ['wrong', 'The token is not known here'],
      [box.token, /^Killed$/],
    ]) {
      await page.getByLabel('token').fill(token);
      await page.keyboard.press('Enter');
      await page.shows(outcome);
    }
    expect(page.takeErrors()).toEqual([expect.stringContaining('401')]);
    expect((await box.rm(`/apps/${second}`)).app.state).toBe('KILLED');

    await page.goto(`${box.cluster.rm.url}/cluster/app/${first}`);
    await page.row('containers', /ApplicationMaster.*Running/);
    await page.follow('Logs');
    await page.follow(/^stdout/);
    await page.shows('<b>from the driver</b>');

    await page.follow('Back to the application');
    await page.follow('Live pages');
    await page.follow('Stages');
    await page.row('stages', 'Active');
    release('first', 0, 1, 2, 3);
    await page.follow('Open this page in the history server');
    await page.row('stages', /Complete.*4 \/ 4/);
    // Finding out that the driver has gone takes a request that fails.
    expect(page.takeErrors().filter((error) => !error.startsWith('Failed to load resource'))).toEqual([]);
  });
});
