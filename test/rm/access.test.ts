import { readdirSync, readFileSync, statSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { createServer } from '../../protocol/http/server.ts';
import { privateSite } from '../../protocol/http/site.ts';
import type { ApplicationReport } from '../../protocol/messages/yarn.ts';
import { type Daemon, Rest, startNode, startRm, waitFor } from '../support/daemons.ts';
import { sharedSandbox } from '../support/sandbox.ts';

const box = sharedSandbox();
let admin: Rest;
let ann: Rest;
let bob: Rest;
let anyone: Rest;
let node: Daemon;
let annsApp: ApplicationReport;

beforeAll(async () => {
  const token = await box.output(['token', 'create', 'ann']); // before there is an RM
  const { url } = await startRm(box);
  node = await startNode(box, url);
  [admin, ann, anyone] = [new Rest(url, box.token), new Rest(url, token), new Rest(url)];
  bob = new Rest(url, await box.output(['token', 'create', 'bob'], { env: { SPINDLE_RM: url } }));
  annsApp = await ann.running(await ann.submit(`env; ${waitFor(box, 'never')}`));
});

test("a user cannot kill, move or change another's application", async () => {
  expect(annsApp.user).toBe('ann');
  const refused = await bob.kill(annsApp.id);
  expect([refused.status, refused.text]).toEqual([403, `User bob may not change ${annsApp.id}, which belongs to ann.`]);
  expect((await bob.call('PUT', `/apps/${annsApp.id}/queue`, { queue: 'default' })).status).toBe(403);
  expect((await bob.call('PUT', `/apps/${annsApp.id}/priority`, { priority: 1 })).status).toBe(403);
  expect(
    (await bob.call('POST', '/apps', { ...(await bob.submission('true')), 'application-id': annsApp.id })).status,
  ).toBe(403);
  expect((await anyone.kill(annsApp.id)).status).toBe(401);
  expect((await anyone.app(annsApp.id)).state).toBe('RUNNING');
});

test('?user.name= lets an admin act as a user, and changes nothing for anyone else', async () => {
  const prioritise = async (who, name) =>
    (await who.call('PUT', `/apps/${annsApp.id}/priority?user.name=${name}`, { priority: 1 })).status;
  expect(
    await Promise.all([
      prioritise(admin, 'ann'),
      prioritise(admin, 'bob'),
      prioritise(bob, 'ann'),
      prioritise(anyone, 'ann'),
    ]),
  ).toEqual([200, 403, 403, 401]);
});

test("a user's logs are for that user and for admins, on the RM and on the node", async () => {
  const [{ id }] = await admin.containers(annsApp.id);
  for (const [url, path] of [
    [admin.url, `/ws/v1/spindle/containers/${id}/logs/stdout`],
    [node.url, `/ws/v1/node/containers/${id}/logs/stdout`],
    [node.url, `/ws/v1/node/containers/${id}/logs`],
  ]) {
    const statuses = [ann, admin, bob, anyone].map(
      async ({ token }) => (await new Rest(url, token).call('GET', path)).status,
    );
    expect(await Promise.all(statuses)).toEqual([200, 200, 403, 401]);
  }
  const { exitCode, stderr } = await box.spindle(['logs', annsApp.id], {
    env: { SPINDLE_RM: bob.url, SPINDLE_TOKEN: bob.token },
  });
  expect([exitCode, stderr]).toEqual([1, `User bob may not read the logs of ${annsApp.id}, which belongs to ann.`]);
});

test.each([
  ['GET', '/ws/v1/spindle/tokens'],
  ['POST', '/ws/v1/spindle/tokens'],
  ['POST', '/ws/v1/spindle/queues/refresh'],
  ['PUT', '/scheduler-conf'],
  ['PUT', '/ws/v1/spindle/nodes/a:1/decommission'],
  ['POST', '/ws/v1/spindle/nodes/register'],
  ['GET', `/ws/v1/spindle/uploads/${'0'.repeat(64)}`],
])('%s %s is for admins', async (method, path) => {
  expect([(await ann.call(method, path)).status, (await anyone.call(method, path)).status]).toEqual([403, 401]);
});

test('no token opens the routes of AMs and of shuffle files, or starts a container that was not granted', async () => {
  const spec = { commands: { command: `touch '${box.path('ran')}'` } };
  const nm = new Rest(node.url, admin.token);
  expect((await nm.call('POST', '/ws/v1/spindle/containers', { token: admin.token, spec })).status).toBe(401);
  expect((await nm.call('POST', `/ws/v1/spindle/shuffle/${annsApp.id}`, {})).status).toBe(401);
  expect((await admin.call('POST', '/ws/v1/spindle/master/allocate', {})).status).toBe(401);
});

test("no file, command line or container has a user's token, and only its own file has the cluster's", async () => {
  expect(await ann.stdout(annsApp.id)).toContain('CONTAINER_ID=');
  const files = readdirSync(box.home, { recursive: true }).filter((name) => statSync(join(box.home, name)).isFile());
  const holding = (secret) => files.filter((name) => readFileSync(join(box.home, name), 'latin1').includes(secret));
  expect([holding(admin.token), holding(ann.token.split('_')[2])]).toEqual([['token'], []]);
  expect(box.processes().filter(({ command }) => command.includes(admin.token))).toEqual([]);
});

test('on loopback, a foreign Host or Origin is refused', async () => {
  const status = (headers) =>
    new Promise((resolve) =>
      request(`${admin.url}/ws/v1/cluster/apps`, { headers }, (reply) => resolve(reply.resume().statusCode)).end(),
    );
  const headers = [
    { host: 'rebound.example' },
    { origin: 'http://pages.example' },
    { origin: 'null' },
    { origin: admin.url },
    { host: 'localhost:1' },
  ];
  expect(await Promise.all(headers.map(status))).toEqual([403, 403, 403, 200, 200]);
});

test('off loopback, reads need a token, and a browser is sent to sign in', async () => {
  // Requests are injected, so nothing is bound.
  const server = createServer(console, { ...privateSite('secret'), bind: { host: '0.0.0.0', port: 0 } });
  onTestFinished(() => server.close());
  server.get('/page', async () => 'page');
  const get = (headers) => server.inject({ url: '/page?x=1', headers });
  expect([(await get({})).statusCode, (await get({ authorization: 'Bearer secret' })).statusCode]).toEqual([401, 200]);
  expect((await get({ accept: 'text/html' })).headers.location).toBe('/sign-in?next=%2Fpage%3Fx%3D1');
});

test('signing in gives a cookie that is not the token, can only read, and dies with the token', async () => {
  const signIn = (token, next) =>
    anyone.call('POST', `//sign-in?next=${next}`, `token=${token}`, {
      'content-type': 'application/x-www-form-urlencoded',
    });
  expect((await signIn('wrong', '/')).status).toBe(401);
  expect((await signIn(ann.token, '//elsewhere.example')).headers.get('location')).toBe('/');
  const { headers } = await signIn(ann.token, '/cluster');
  expect([headers.get('location'), headers.get('set-cookie')]).toEqual([
    '/cluster',
    expect.stringContaining('HttpOnly'),
  ]);
  const cookie = headers.get('set-cookie').split(';')[0];
  expect(cookie).not.toContain(ann.token.split('_')[2]);
  const readLog = async () => (await fetch(`${annsApp.amContainerLogs}/stdout`, { headers: { cookie } })).status;
  expect(await readLog()).toBe(200);
  expect((await anyone.call('PUT', `/apps/${annsApp.id}/state`, { state: 'KILLED' }, { cookie })).status).toBe(401);

  const env = { SPINDLE_RM: admin.url };
  await box.output(['token', 'revoke', 'ann'], { env });
  expect([await readLog(), (await ann.kill(annsApp.id)).status]).toEqual([401, 401]);
  expect(JSON.parse(await box.output(['token', 'list', '--json'], { env }))).toEqual([
    { id: expect.any(String), user: 'bob', groups: [], admin: false, createdAt: expect.any(Number) },
  ]);
  expect((await admin.kill(annsApp.id)).status).toBe(202);
});
