/** The history server as a process: its folder, its index and its settings. */
import {
  appendFileSync,
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { unzipSync } from 'fflate';
import { expect, test } from 'vitest';
import { Story, tasks } from '../support/event-log.ts';
import { FIXTURES, historyServer } from '../support/history.ts';
import { sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

const finished = (id, options = {}) => new Story({ id, ...options }).job(tasks(3)).end();
const DAY = 86_400;

/** A sandbox whose `logs` folder has these files. */
function withLogs(files) {
  const box = sandbox();
  mkdirSync(box.path('logs'));
  for (const [name, content] of Object.entries(files)) box.write(`logs/${name}`, content.text ?? content);
  return box;
}

const indexOf = (box) =>
  join(
    box.home,
    'history',
    readdirSync(join(box.home, 'history')).find((name) => name.endsWith('.db')),
  );
const idsIn = (applications) => applications.map(({ id }) => id);

/** Replaces a log's task events with as many bytes of nonsense, so that only the index can know them. */
function blankTasks(path, modifiedAt = statSync(path).mtimeMs) {
  writeFileSync(path, readFileSync(path, 'utf8').replaceAll('SparkListenerTask', 'SparkListenerGone'));
  utimesSync(path, new Date(), (Math.floor(modifiedAt) + 0.5) / 1000);
}

test('bad files affect only themselves, and each says what is wrong with it', async () => {
  const box = withLogs({
    good: finished('good'),
    cut: finished('cut').text.slice(0, -200),
    empty: '',
    'notes.txt': 'not a log\n',
    'broken.zstd': 'not zstd at all',
    '.good.crc': 'hidden',
    'folder/file': 'ignored',
    'eventlog_v2_hollow/appstatus_hollow': '',
  });
  await box.run('mkfifo', ['logs/pipe']);
  const server = await historyServer(box, 'logs');
  expect(idsIn(await server.api(''))).toEqual(['good', 'cut']);
  expect(await server.api('/cut/stages')).toMatchObject([{ numCompleteTasks: 3 }]);
  expect(await server.json('history/cut/data/overview')).toMatchObject({
    status: 'INCOMPLETE',
    problems: [expect.stringContaining('Reading stopped after line 13 of cut')],
  });
  const { files } = (await server.json('data/listing')).unreadable;
  expect(Object.fromEntries(files.map(({ name, problem }) => [name, problem]))).toEqual({
    empty: 'It is empty.',
    pipe: 'It is empty.',
    eventlog_v2_hollow: 'It is empty.',
    'notes.txt': 'It has no SparkListenerApplicationStart event.',
    'broken.zstd': expect.stringContaining('does not begin as zstd frames do'),
  });
  await expect(server.json('history/broken/data/overview')).rejects.toThrow(/404.*broken.zstd cannot be shown/);
});

test('a growing log is followed across a SIGKILL and its renaming, and what was indexed is not read again', async () => {
  const story = new Story().job(tasks(3000));
  const box = withLogs({ 'app-1.inprogress': story });
  const path = box.path('logs/app-1.inprogress');
  const grow = (change) => {
    const { length } = story.text;
    appendFileSync(path, change().text.slice(length));
  };
  const succeeded = async (server) => (await server.api('/app-1/jobs')).map((job) => job.numCompletedTasks);

  const first = await historyServer(box, 'logs');
  expect(await succeeded(first)).toEqual([3000]);
  await first.stop();
  blankTasks(path);
  grow(() => story.job(tasks(5)));
  const second = await historyServer(box, 'logs');
  expect(await succeeded(second)).toEqual([5, 3000]);
  expect(idsIn(await second.api('?status=running'))).toEqual(['app-1']);
  await second.stop('SIGKILL');

  const third = await historyServer(box, 'logs');
  expect(await succeeded(third)).toEqual([5, 3000]);
  grow(() => story.job(tasks(7)).end());
  renameSync(path, box.path('logs/app-1'));
  expect(await succeeded(third)).toEqual([7, 5, 3000]);
  expect(await third.api('/app-1/stages/0/0/taskList?offset=2999')).toMatchObject([{ taskId: 2999, duration: 1000 }]);
  expect(await third.api('')).toMatchObject([{ attempts: [{ completed: true }] }]);
});

test('an index that is deleted or damaged is made again, and a newer one is refused', async () => {
  const box = withLogs({ a: finished('a') });
  const spoilers = [
    () => rmSync(join(box.home, 'history'), { recursive: true }),
    () => writeFileSync(indexOf(box), 'x'.repeat(9000)),
    () => {},
  ];
  for (const spoil of spoilers) {
    const server = await historyServer(box, 'logs');
    expect(await server.api('/a/jobs')).toMatchObject([{ numCompletedTasks: 3 }]);
    await server.stop();
    spoil();
  }
  new Database(indexOf(box)).exec('PRAGMA user_version = 99').close();
  const { exitCode, stderr } = await box.spindle(['history', '--port', '0', '--log-dir', 'logs']);
  expect({ exitCode, stderr }).toEqual({
    exitCode: 1,
    stderr: expect.stringMatching(/has format 99.*Upgrade Spindle, or delete the file/),
  });
});

test('a log and an index of format 1 open', async () => {
  const box = withLogs({ 'local-1': readFileSync(join(FIXTURES, 'format-1/local-1'), 'utf8') });
  const everything = (server) =>
    Promise.all(
      ['jobs', 'stages?details=true', 'allexecutors', 'storage/rdd', 'sql'].map((route) =>
        server.api(`/local-1/${route}`),
      ),
    );
  const fresh = await historyServer(box, 'logs');
  const replayed = await everything(fresh);
  expect(replayed[0]).toMatchObject([{ status: 'SUCCEEDED', numCompletedTasks: 6, numFailedTasks: 1 }]);
  await fresh.stop();

  copyFileSync(join(FIXTURES, 'format-1/index.db'), indexOf(box));
  blankTasks(box.path('logs/local-1'), 1.7e12);
  expect(await everything(await historyServer(box, 'logs'))).toEqual(replayed);
});

test('rolling logs are followed from file to file, and read anew once compacted', async () => {
  const lines = new Story()
    .job(tasks(2))
    .job(tasks(4))
    .end()
    .text.split(/(?<=\n)/);
  const part = (from, to) => lines.slice(from, to).join('');
  const box = withLogs({
    'eventlog_v2_app-1/events_1_app-1': part(0, 13),
    'eventlog_v2_app-1/appstatus_app-1.inprogress': '',
  });
  const file = (name) => box.path('logs/eventlog_v2_app-1', name);
  const server = await historyServer(box, 'logs');
  const jobs = async () => (await server.api('/app-1/jobs')).map(({ jobId, status }) => `${jobId} ${status}`);
  expect(await jobs()).toEqual(['0 SUCCEEDED']);
  for (let number = 2; number <= 11; number++)
    writeFileSync(file(`events_${number}_app-1`), part(number + 11, number + 12));
  expect(await jobs()).toEqual(['1 RUNNING', '0 SUCCEEDED']);
  writeFileSync(file('events_12_app-1'), part(23));
  renameSync(file('appstatus_app-1.inprogress'), file('appstatus_app-1'));
  expect(await server.api('')).toMatchObject([{ attempts: [{ completed: true }] }]);
  expect(await jobs()).toEqual(['1 SUCCEEDED', '0 SUCCEEDED']);

  writeFileSync(file('events_1_app-1.compact'), part(0, 5));
  expect(await jobs()).toEqual(['1 SUCCEEDED']);
  rmSync(file('events_5_app-1'));
  expect((await server.json('history/app-1/data/overview')).problems).toEqual([
    'The file before events_6_app-1 is missing, with its events.',
  ]);
});

test('logs that are added, replaced or removed are noticed at once', async () => {
  const box = withLogs({ a: finished('a') });
  const server = await historyServer(box, 'logs');
  expect(await server.api('/a/jobs')).toHaveLength(1);
  box.write('logs/a', new Story({ id: 'a' }).job(tasks(1)).job(tasks(9)).end().text);
  expect(await server.api('/a/jobs')).toMatchObject([{ numTasks: 9 }, { numTasks: 1 }]);
  box.write('logs/renamed by hand', finished('b').text);
  expect(await server.api('/b/jobs')).toHaveLength(1);
  rmSync(box.path('logs/a'));
  expect(idsIn(await server.api(''))).toEqual(['b']);
});

test('retainedApplications limits what is loaded and not what is listed, and two servers can share a folder', async () => {
  const ids = ['d', 'c', 'b', 'a'];
  const box = withLogs(Object.fromEntries(ids.map((id) => [id, finished(id)])));
  const servers = [
    await historyServer(box, 'logs', 'spark.history.retainedApplications=1'),
    await historyServer(box, 'logs'),
  ];
  for (const server of servers) {
    expect(idsIn(await server.api(''))).toEqual(ids);
    for (const id of [...ids, ...ids]) expect(await server.api(`/${id}/stages/0/0/taskList`)).toHaveLength(3);
  }
});

test('the cleaner deletes logs by age and then by number, and spares running ones and foreign files', async () => {
  const ages = {
    ancient: 9,
    'dead.inprogress': 8,
    'notes.txt': 30,
    'running.inprogress': 4,
    older: 3,
    old: 2,
    young: 1,
  };
  const box = withLogs({});
  for (const [name, days] of Object.entries(ages)) {
    const text =
      name === 'notes.txt' ? 'mine' : name.includes('.') ? new Story({ id: name }).text : finished(name).text;
    utimesSync(box.write(`logs/${name}`, text), new Date(), Date.now() / 1000 - days * DAY);
  }
  await historyServer(box, 'logs', 'spark.history.fs.cleaner.enabled=true', 'spark.history.fs.cleaner.maxNum=3');
  await until(() => !readdirSync(box.path('logs')).includes('older'));
  expect(readdirSync(box.path('logs')).sort()).toEqual(['notes.txt', 'old', 'running.inprogress', 'young']);
});

test('attempts, downloads, secrets and refusals', async () => {
  const settings = { 'spark.db.password': 'hunter2', 'spark.url': 'https://x/?token=abc', 'spark.plain': 'shown' };
  const logs = { a_1: finished('a', { attempt: '1' }), a_2: finished('a', { attempt: '2', at: 1.8e12, settings }) };
  const server = await historyServer(withLogs(logs), 'logs');
  expect((await server.api('/a')).attempts.map(({ attemptId }) => attemptId)).toEqual(['2', '1']);
  expect(await server.api('/a/jobs')).toEqual(await server.api('/a/2/jobs'));

  const zip = unzipSync(new Uint8Array(await (await fetch(`${server.url}/api/v1/applications/a/logs`)).arrayBuffer()));
  expect(Object.entries(zip).map(([name, bytes]) => [name, Buffer.from(bytes).toString()])).toEqual([
    ['a_2', logs.a_2.text],
    ['a_1', logs.a_1.text],
  ]);

  for (const path of [
    'api/v1/applications/a/2/environment',
    'history/a/2/data/environment',
    'data/comparison?a=a/1&b=a/2',
  ]) {
    const text = JSON.stringify(await server.json(path));
    expect(text).toContain('shown');
    expect(text).not.toMatch(/hunter2|abc/);
  }

  for (const [path, refusal] of Object.entries({
    '/a/3/jobs': '404: no such app: a/3',
    '/a/2/jobs?status=done': '400: Bad value for parameter "status"',
    '/a/2/stages/0/0/taskList?length=x': '400: Bad value for parameter "length"',
    '/a/2/stages/0/4': '404: unknown attempt for stage 0.  Found attempts: [0]',
    '/a/2/constructor': '404: There is no route',
    '?maxDate=tomorrow': "400: Couldn't parse date: tomorrow",
  }))
    await expect(server.api(path)).rejects.toThrow(refusal);
});

test('a large replay does not hold up other requests', async () => {
  const { text } = new Story({ id: 'large' }).job(tasks(2000)).end();
  const lines = text.split(/(?<=\n)/);
  const box = withLogs({
    small: finished('small'),
    large: [...lines.slice(0, 7), lines.slice(7, -3).join('').repeat(20), ...lines.slice(-3)].join(''),
  });
  const server = await historyServer(box, 'logs');
  await server.api('/small/jobs');
  let isReplaying = true;
  const large = server.api('/large/jobs').finally(() => (isReplaying = false));
  let answers = 0;
  for (; isReplaying; answers++) await server.api('/small/jobs');
  expect(await large).toMatchObject([{ numCompletedTasks: 40_000 }]);
  expect(answers).toBeGreaterThan(3);
});

test('a folder that does not exist is refused by name', async () => {
  const { exitCode, stderr } = await sandbox().spindle(['history', '--port', '0', '--log-dir', '/no/such/folder']);
  expect({ exitCode, stderr }).toEqual({
    exitCode: 1,
    stderr: expect.stringContaining('There is no folder file:/no/such/folder'),
  });
});
