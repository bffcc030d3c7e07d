/** The history server's pages, in real Chromium. */
import { readFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { listen } from '../../protocol/listen.ts';
import { CHROMIUM, sharedBrowser } from '../support/browser.mjs';
import { rdd, Story, tasks } from '../support/event-log.ts';
import { FIXTURES, historyServer } from '../support/history.ts';
import { sharedSandbox } from '../support/sandbox.ts';

const box = sharedSandbox();
const open = sharedBrowser();
const HOSTILE = `"></title><img src=x onerror=alert(1)>${'long'.repeat(100)}`;

function hostile() {
  const story = new Story({ id: 'hostile', name: HOSTILE, settings: { [HOSTILE]: HOSTILE } });
  story.events.find((event) => event['Executor Info'])['Executor Info']['Log Urls'] = { stderr: 'javascript:alert(1)' };
  story.job([...tasks(2), { time: 5, error: `${HOSTILE}\n    at ${HOSTILE}` }], {
    name: HOSTILE,
    rdds: [rdd(0, HOSTILE, [], { cached: true })],
  });
  story.events.at(-2)['Stage Info'].Accumulables = [{ ID: 1, Name: HOSTILE, Value: HOSTILE }];
  const sparkPlanInfo = { nodeName: HOSTILE, children: [] };
  story.add('SQLExecutionStart', {
    executionId: 0,
    time: story.now,
    description: HOSTILE,
    physicalPlanDescription: HOSTILE,
    sparkPlanInfo,
  });
  return story.lose('2', HOSTILE).end();
}

describe.skipIf(!CHROMIUM)('in Chromium', () => {
  let server;
  beforeAll(async () => {
    const uneven = tasks(120).map((task, index) => ({
      ...task,
      ...(index === 77 && { time: 60_000, records: 900_000 }),
    }));
    const logs = {
      hostile: hostile(),
      empty: new Story({ id: 'empty', name: 'empty', executors: 0 }).end(),
      before: new Story({ id: 'before', name: 'before' }).job(uneven, { name: 'count at app.ts:3' }).end(),
      after: new Story({ id: 'after', name: 'after', settings: { 'spark.executor.memory': '2g' } })
        .job(tasks(4), { name: 'sum at app.ts:2' })
        .job(tasks(120), { name: 'count at app.ts:4' })
        .end(),
    };
    for (const [name, story] of Object.entries(logs)) box.write(`logs/${name}`, story.text);
    box.write('logs/local-1.zstd', readFileSync(join(FIXTURES, 'spark/local-1.zstd')));
    server = await historyServer(box, 'logs');
  });

  test('hostile and very long names stay text and stay inside every page, even a narrow one', async () => {
    const page = await open(server.url, { viewport: { width: 420, height: 800 } });
    const below = [
      '',
      'jobs/job/?id=0',
      'stages/',
      'stages/stage/?id=0',
      'stages/task/?stage=0&attempt=0&id=2',
      'SQL/',
      'SQL/execution/?id=0',
      'errors/',
      'storage/',
      'storage/rdd/?id=0',
      'executors/',
      'accumulators/',
      'environment/',
    ];
    for (const path of ['', 'compare?a=hostile&b=empty', ...below.map((each) => `history/hostile/${each}`)]) {
      await page.goto(`${server.url}/${path}`);
      await page.locator('main').getByText('onerror=alert(1)').first().waitFor();
      await page.settled();
      expect(await page.locator('main img, a[href^="javascript"]').count(), path).toBe(0);
      expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth), path).toBeLessThanOrEqual(0);
    }
  });

  test('an application that did nothing says so on each page', async () => {
    const page = await open(`${server.url}/history/empty`);
    await page.shows('This application ran no jobs.');
    for (const tab of ['Stages', 'Timeline', 'Errors', 'Storage', 'Executors', 'Accumulators', 'Environment']) {
      await page.follow(tab);
      await page
        .getByRole('heading', { level: 2 })
        .filter({ hasText: tab === 'Storage' ? 'Cached' : tab })
        .waitFor();
      await page.shows(/^(There are no|No \w+|Nothing) /);
    }
  });

  test('the keyboard leads from a finding to the slowest task, and the URL holds the order and the page', async () => {
    const page = await open(`${server.url}/history/before/`);
    const enter = async (name) => {
      await page.getByRole('link', { name, exact: true }).first().focus();
      await page.keyboard.press('Enter');
    };
    await page.shows('Partition 77 has 900,000 records');
    await enter('Stage 0');
    await page.shows('1–50 of 120');
    await enter('Duration');
    await page.row('tasks', /Task 77.*1.0 min/);
    await enter('Last');
    await page.shows('101–120 of 120');
    await page.reload();
    await page.row('tasks', 'Task 0');
    await page.goBack();
    await enter('Task 77');
    await page.shows('900,000');
  });

  test('the timeline zooms, and a click on a bar opens its task', async () => {
    const page = await open(`${server.url}/history/before/timeline/`);
    await page.shows('120 tasks.');
    const { x, y, width } = await page.locator('.u-over').last().boundingBox();
    await page.mouse.move(x + width * 0.7, y + 10);
    await page.mouse.down();
    await page.mouse.move(x + width * 0.9, y + 10, { steps: 3 });
    await page.mouse.up();
    await page.getByRole('img', { name: '1 task by executor' }).waitFor();
    await page.mouse.move(x + width / 2, y + 14);
    await page.shows('Task 77 of stage 0');
    await page.mouse.click(x + width / 2, y + 14);
    await page.getByRole('heading', { name: 'Task 77' }).waitFor();
  });

  test('two runs are paired stage by stage, though a stage was added and a line has moved', async () => {
    const page = await open(server.url);
    for (const id of ['before', 'after']) await page.getByLabel(`Compare ${id}`).check();
    await page.follow('Compare the two');
    await page.row('stages', /sum at app.ts:2.*A: not run.*B: stage 0/);
    await page.row('stages', /count at app.ts:3.*A: stage 0.*B: stage 1.*−49.0 s/);
    await page.row('settings', /spark.executor.memory.*2g/);
  });

  test("Spark's query shows its plan and its skipped stages, behind a proxy's prefix and in the dark", async () => {
    const proxy = createServer((incoming, outgoing) => {
      if (!incoming.url.startsWith('/proxy/app/')) return outgoing.writeHead(404).end();
      request(server.url + incoming.url.slice('/proxy/app'.length), (reply) =>
        reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers)),
      ).end();
    });
    onTestFinished(() => proxy.close().closeAllConnections());
    const port = await listen(proxy, { host: '127.0.0.1', port: 0 });
    const page = await open(`http://127.0.0.1:${port}/proxy/app/history/local-1/SQL/execution/?id=0`, {
      colorScheme: 'dark',
    });
    await page
      .getByRole('article')
      .filter({ hasText: /^Exchange.*shuffle records written40.*shuffle write time/ })
      .waitFor();
    await page.shows('== Physical Plan ==');
    await page.follow('Job 3');
    await page.getByRole('article').filter({ hasText: 'Skipped' }).waitFor();

    const background = () => page.evaluate(() => getComputedStyle(document.documentElement).backgroundColor);
    const dark = await background();
    await page.getByLabel('Theme').selectOption('light');
    await page.reload();
    await page.settled();
    expect(await background()).not.toBe(dark);
  });
});
