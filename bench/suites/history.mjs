/** The history server beside Spark's: opening a large log, its pages afterwards, and a restart over many logs. */
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CACHE, ensurePython } from '../../scripts/python.mjs';
import { startSparkHistory } from '../../scripts/spark-history.mjs';
import { writeLog } from '../support/event-logs.mjs';
import { interleaved, median, timed } from '../support/measure.mjs';
import { inWorkspace } from '../support/workspace.mjs';

/** One very large stage, which is the hardest case for a page, and many ordinary ones. */
const STAGES = [400_000, ...Array(100).fill(1_000)];
const TASKS = 500_000;
const LOGS = 5_000;

async function made(name, make) {
  const folder = join(CACHE, 'data', name);
  if (existsSync(folder)) return folder;
  rmSync(`${folder}.part`, { recursive: true, force: true });
  await make(`${folder}.part`);
  renameSync(`${folder}.part`, folder);
  return folder;
}

const largeLog = (zstd) =>
  made(`history-${zstd ? 'zstd' : 'plain'}`, (folder) => writeLog(folder, 'large', STAGES, { zstd }));

async function get(url) {
  const reply = await fetch(url);
  if (!reply.ok) throw new Error(`${url} answered ${reply.status}: ${await reply.text()}`);
  return reply.json();
}

async function startOurs(spindle, logs) {
  const child = spindle(['history', '--port', '0', '--log-dir', logs], { reject: false });
  const url = await new Promise((resolve, reject) => {
    child.stderr.on('data', (chunk) => /server is up/.test(chunk) && resolve(/"url":"([^"]+)"/.exec(chunk)[1]));
    child.then(({ stderr }) => reject(new Error(stderr)));
  });
  return { url, pid: child.pid, stop: () => child.kill() && child };
}

const peakMegabytes = ({ pid }) =>
  Math.round(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024);

/** From the first request for its jobs until their reply, once the server has started and has listed the log. */
async function open({ url }) {
  while ((await get(`${url}/api/v1/applications`)).length === 0) await sleep(100);
  const { result, seconds } = await timed(() => get(`${url}/api/v1/applications/large/jobs`));
  const tasks = result.reduce((sum, job) => sum + job.numCompletedTasks, 0);
  if (tasks !== TASKS) throw new Error(`${url} counted ${tasks} tasks, and not ${TASKS}.`);
  return seconds;
}

async function using(starting, work) {
  const server = await starting;
  try {
    return await work(server);
  } finally {
    await server.stop();
  }
}

const opening = (zstd) => async () => {
  ensurePython();
  const logs = await largeLog(zstd);
  const measure = async (server) => ({ seconds: await open(server), megabytes: peakMegabytes(server) });
  const runs = await interleaved({
    ours: () =>
      inWorkspace(async ({ spindle }) => [
        await using(startOurs(spindle, logs), measure),
        await using(startOurs(spindle, logs), measure),
      ]),
    sparks: () => using(startSparkHistory(logs, { memory: '4g' }), measure),
  });
  const row = (server, all) => ({
    server,
    seconds: median(all.map(({ seconds }) => seconds)),
    'peak MB': Math.max(...all.map(({ megabytes }) => megabytes)),
  });
  const ours = (start) => runs.ours.map((starts) => starts[start]);
  return [row('Spindle', ours(0)), row('Spindle, restarted', ours(1)), row('Spark', runs.sparks)];
};

/** What each page asks for, besides the overview. */
const PAGES = {
  'jobs, with the diagnosis': ['diagnosis', 'jobs'],
  stages: ['stages'],
  'the largest job': ['job?job=0', 'stages?job=0', 'timeline?job=0'],
  'the largest stage': ['stage?stage=0', 'spreads?stage=0', 'diagnosis', 'timeline?stage=0', 'tasks?stage=0'],
  'its tasks by duration, page 4,000': ['tasks?stage=0&sort=-duration&page=4000'],
  'its tasks by executor': ['tasks?stage=0&sort=executor'],
  'its last task': ['task?stage=0&task=399999'],
  'a stage of 1,000 tasks': ['stage?stage=7', 'spreads?stage=7', 'diagnosis', 'timeline?stage=7', 'tasks?stage=7'],
  timeline: ['timeline'],
  errors: ['errors'],
  executors: ['executors'],
};

async function pages() {
  const logs = await largeLog(false);
  return inWorkspace(({ spindle }) =>
    using(startOurs(spindle, logs), async (server) => {
      await open(server);
      const rows = [];
      for (const [page, views] of Object.entries(PAGES)) {
        const load = () =>
          Promise.all(['overview', ...views].map((view) => get(`${server.url}/history/large/data/${view}`)));
        const [first, again] = [await timed(load), await timed(load)].map(({ seconds }) => Math.round(seconds * 1000));
        rows.push({ page, 'first ms': first, 'again ms': again, 'peak MB': peakMegabytes(server) });
      }
      return rows;
    }),
  );
}

async function restart() {
  const logs = await made('history-many', async (folder) => {
    await writeLog(folder, 'app-0', [4]);
    const text = readFileSync(join(folder, 'app-0'), 'utf8');
    for (let number = 1; number < LOGS; number++)
      writeFileSync(join(folder, `app-${number}`), text.replace('app-0', `app-${number}`));
  });
  return inWorkspace(async ({ spindle }) => {
    const rows = [];
    for (const start of ['with no index', 'again']) {
      const startedAt = performance.now();
      await using(startOurs(spindle, logs), async ({ url }) => {
        while ((await get(`${url}/api/v1/applications`)).length < LOGS);
        rows.push({
          start,
          [`seconds from the command to the list of ${LOGS}`]: (performance.now() - startedAt) / 1000,
        });
      });
    }
    return rows;
  });
}

export const benchmarks = {
  'history-open': opening(false),
  'history-open-zstd': opening(true),
  'history-pages': pages,
  'history-restart': restart,
};
