/** The suite's Hadoop, reached with plain HTTP, so that no check of Spindle goes through Spindle. */
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { userInfo } from 'node:os';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { HadoopCluster } from '../../../scripts/hadoop/cluster.mjs';
import { toXml } from '../../../scripts/hadoop/configuration.mjs';
import { readHadoopXml } from '../../../storage/formats/hadoop-conf.ts';
import { applicationIdIn, printed, sandbox } from '../../support/sandbox.ts';
import { until } from '../../support/until.ts';
import { FOLDER } from './global-setup.ts';

export const hadoop = new HadoopCluster(FOLDER);
export const USER = userInfo().username;

/** A new path in HDFS, without a scheme. */
export const freshPath = () => `/test/${randomUUID()}`;

export async function webHdfs(method, path, query, body = undefined) {
  const escaped = path.split('/').map(encodeURIComponent).join('/');
  const url = `${hadoop.nameNodeUrl}/webhdfs/v1${escaped}?${new URLSearchParams({ ...query, 'user.name': USER })}`;
  // `fetch` fails on the "100 Continue" that a DataNode sends unasked.
  const send = async (to, content) => (await once(request(to, { method, agent: false }).end(content), 'response'))[0];
  let reply = await send(url);
  if (reply.statusCode === 307) reply = await send(reply.resume().headers.location, body);
  const answer = await text(reply);
  if (reply.statusCode >= 300) throw new Error(`${method} ${url}: ${answer}`);
  return answer;
}

export const putFile = (path, content) => webHdfs('PUT', path, { op: 'CREATE', overwrite: 'true' }, content);
export const getFile = (path) => webHdfs('GET', path, { op: 'OPEN' });
export const statuses = async (path) =>
  JSON.parse(await webHdfs('GET', path, { op: 'LISTSTATUS' })).FileStatuses.FileStatus;
export const namesIn = async (path) => (await statuses(path)).map(({ pathSuffix }) => pathSuffix);

/** The lines of a saved folder, partition after partition. */
export async function savedLines(folder) {
  const parts = (await namesIn(folder)).filter((name) => name.startsWith('part-'));
  const texts = await Promise.all(parts.map((name) => getFile(`${folder}/${name}`)));
  return texts.flatMap((each) => each.split('\n').slice(0, -1));
}

export const resourceManager = async (path) =>
  (await fetch(`${hadoop.resourceManagerUrl}/ws/v1/cluster${path}`)).json();
export const reportOf = async (id) => (await resourceManager(`/apps/${id}`)).app;

/** The containers of the application's last attempt that hold resources now, the AM's first. */
export async function containersOf(id) {
  const { appAttemptId } = (await resourceManager(`/apps/${id}/appattempts`)).appAttempts.appAttempt.at(-1);
  const reply = await resourceManager(`/apps/${id}/appattempts/${appAttemptId}/containers`);
  return [reply?.container ?? []].flat().sort((a, b) => a.containerId.slice(-6) - b.containerId.slice(-6));
}

/** A user's machine that has the cluster's configuration. `changes` are properties by the name of their file. */
export function hadoopSandbox(changes = {}, box = sandbox()) {
  const conf = box.path('../hadoop-conf');
  cpSync(hadoop.conf, conf, { recursive: true });
  for (const [name, properties] of Object.entries(changes))
    writeFileSync(`${conf}/${name}`, toXml({ ...readHadoopXml(`${conf}/${name}`), ...properties }));
  box.env.HADOOP_CONF_DIR = conf;
  return box;
}

/** A text of several HDFS blocks, and the lines that word count must save for it, sorted. */
export function book() {
  const words = ['the', 'naïve', 'fox', '日本語', 'a', 'over', '🙂'];
  const counts = new Map();
  const lines = Array.from({ length: 100_000 }, (_, line) => {
    const picked = [words[line % 7], words[(line * line) % 5], `word${line % 1000}`, 'and-a-filler'];
    for (const word of picked) counts.set(word, (counts.get(word) ?? 0) + 1);
    return picked.join(' ');
  });
  return { text: `${lines.join('\n')}\n`, counted: [...counts].map(([word, count]) => `${word}\t${count}`).sort() };
}

/** Source for an application: `await gate(name)` prints the name, and waits until the test writes a file of that name. */
export const GATE = `
  import { existsSync } from 'node:fs';
  const gate = async (name) => {
    console.log(name);
    while (!existsSync(name)) await new Promise((resolve) => setTimeout(resolve, 20));
  };`;

/** Starts `submit`, and gives it with the application's id. An application that the test leaves running is killed. */
export async function submitted(box, args) {
  const run = box.spindle(['submit', ...args]);
  let stdout = '';
  run.stdout.on('data', (chunk) => (stdout += chunk));
  const id = applicationIdIn(await printed(run.stderr, /Submitted application_\d+_\d+ /));
  onTestFinished(async () => {
    await fetch(`${hadoop.resourceManagerUrl}/ws/v1/cluster/apps/${id}/state?user.name=${USER}`, {
      method: 'PUT',
      headers: { 'content-type': 'application/json' },
      body: '{"state":"KILLED"}',
    });
    await run;
  });
  const ended = run.then(({ stderr }) => Promise.reject(new Error(`submit ended too soon:\n${stderr}`)));
  ended.catch(() => {});
  const prints = (pattern) => Promise.race([until(() => pattern.exec(stdout), 180_000), ended]);
  return { id, run, prints };
}
