import { beforeAll, expect, test } from 'vitest';
import { ClusterMetrics, FullApplicationReport, NodeReport, QueueReport } from '../../protocol/messages/reports.ts';
import type { ApplicationReport } from '../../protocol/messages/yarn.ts';
import { conf, type Daemon, Rest, startNode, startRm, waitFor, writeQueues } from '../support/daemons.ts';
import { sharedSandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';

const box = sharedSandbox();
const QUEUES = {
  'root.queues': 'default,etl',
  'root.default.capacity': 75,
  'root.etl.capacity': 25,
  'node-locality-delay': 40,
};
const ABSENT = 'application_1_0001';
let rm: Rest;
let node: Daemon;
let done: ApplicationReport;
let running: ApplicationReport;
const cli = (...args) => box.output(args, { env: { SPINDLE_RM: rm.url } });

beforeAll(async () => {
  writeQueues(box, QUEUES);
  const { url } = await startRm(box, conf({ 'spindle.rm.maxUploadSize': '1k' }));
  node = await startNode(box, url, ['--node-cores', '8', '--node-memory', '8g']);
  rm = new Rest(url, box.token);
  expect(await rm.get('/apps')).toEqual({ apps: {} });
  done = await rm.run('echo hello', { 'application-name': 'greet', 'application-tags': { tag: ['Nightly', 'x'] } });
  running = await rm.running(await rm.submit(waitFor(box, 'never'), { queue: 'etl', 'application-type': 'SHELL' }));
});

test('a shell script runs, and reports its exit status and the end of its stderr', async () => {
  expect(FullApplicationReport.strict().parse(done)).toMatchObject({
    state: 'FINISHED',
    finalStatus: 'SUCCEEDED',
    allocatedMB: -1,
  });
  expect(await rm.stdout(done.id)).toBe('hello\n');

  const failed = await rm.run('echo no such table >&2; exit 7', { 'max-app-attempts': 2, 'application-name': 'fails' });
  expect(failed).toMatchObject({
    state: 'FAILED',
    diagnostics: expect.stringMatching(/status 7 \(failure 2 of 2 .*\nno such table$/s),
  });
  const attempts = (await rm.get(`/apps/${failed.id}/appattempts`)).appAttempts.appAttempt;
  expect(attempts).toMatchObject([1, 2].map((id) => ({ id, appAttemptState: 'FAILED', nodeId: node.id })));
  const { appAttemptId, containerId } = attempts[1];
  const container = await rm.get(`/apps/${failed.id}/appattempts/${appAttemptId}/containers/${containerId}`);
  expect([container.containerState, container.containerExitStatus]).toEqual(['COMPLETE', '7']);
});

test('a submission is a 202 with a Location, and repeating it changes nothing', async () => {
  const body = await rm.submission('true');
  const id = body['application-id'];
  const first = await rm.call('POST', '/apps', body);
  expect([first.status, first.text, first.headers.get('location')]).toEqual([
    202,
    '',
    `${rm.url}/ws/v1/cluster/apps/${id}`,
  ]);
  await rm.ended(id);
  expect((await rm.call('POST', '/apps', { ...body, 'application-name': 'other' })).status).toBe(202);
  expect(await rm.app(id)).toMatchObject({ name: 'N/A', state: 'FINISHED' });
});

test('applications can be filtered', async () => {
  const found = async (query) => ((await rm.get(`/apps?${query}`)).apps.app ?? []).map(({ id }) => id);
  expect(await found('states=running,ACCEPTED')).toEqual([running.id]);
  expect(await found('applicationTypes=shell')).toEqual([running.id]);
  expect(await found('queue=root')).toEqual([running.id]);
  expect(await found('finalStatus=UNDEFINED')).toEqual([running.id]);
  expect(await found('applicationTags=nightly,y')).toEqual([done.id]);
  expect(await found('name=greet&limit=5')).toEqual([done.id]);
  expect(await found(`startedTimeEnd=${done.startedTime}`)).toEqual([done.id]);
  expect(await found(`finishedTimeBegin=1&finishedTimeEnd=${done.finishedTime}`)).toEqual([done.id]);
  expect(await found('user=nobody-at-all')).toEqual([]);
  expect(await found('limit=1')).toHaveLength(1);
  expect((await rm.get('/appstatistics?states=RUNNING&applicationTypes=SHELL')).appStatInfo.statItem).toEqual([
    { state: 'RUNNING', type: 'shell', count: 1 },
  ]);
});

test.each([
  ['GET', '/apps?limit=0', undefined, 400],
  ['GET', '/apps?states=SLEEPING', undefined, 400],
  ['GET', '/apps?startedTimeBegin=9&startedTimeEnd=1', undefined, 400],
  ['GET', '/appstatistics?applicationTypes=a,b', undefined, 400],
  ['GET', '/apps/nonsense', undefined, 400],
  ['GET', `/apps/${ABSENT}`, undefined, 404],
  ['GET', '/nodes/elsewhere:1', undefined, 404],
  ['GET', '/nodes?states=ASLEEP', undefined, 400],
  ['PUT', `/apps/${ABSENT}/state`, { state: 'KILLED' }, 404],
  ['POST', '/apps', '{"application-id":', 400],
  ['POST', '/apps', {}, 400],
])("%s %s %j is a %i, with Hadoop's error body", async (method, path, body, status) => {
  const exception = status === 400 ? 'BadRequestException' : 'NotFoundException';
  expect(await rm.call(method, path, body)).toMatchObject({
    status,
    json: {
      RemoteException: {
        exception,
        javaClassName: `org.apache.hadoop.yarn.webapp.${exception}`,
        message: expect.any(String),
      },
    },
  });
});

test('what is too large or too deep is refused, with the limit', async () => {
  expect(await rm.call('POST', '/apps', `"${'x'.repeat(2 ** 20)}"`)).toMatchObject({
    status: 413,
    message: expect.stringContaining('1 MiB'),
  });
  expect((await rm.call('POST', '/apps', '['.repeat(50_000))).message).toBe('The body nests more than 32 levels deep.');
  const upload = (text) =>
    rm.call('PUT', `/ws/v1/spindle/uploads/${'0'.repeat(64)}`, text, { 'content-type': 'application/octet-stream' });
  expect(await upload('x'.repeat(2000))).toMatchObject({
    status: 413,
    message: expect.stringContaining('spindle.rm.maxUploadSize'),
  });
  expect((await upload('x')).message).toMatch(/SHA-256 is not/);
  expect(
    (await rm.call('POST', '/apps', await rm.submission('true', { resources: { '../up': { resource: 'file:///x' } } })))
      .status,
  ).toBe(400);
});

test('metrics, nodes and the scheduler agree on what is held', async () => {
  const metrics = ClusterMetrics.strict().parse((await rm.get('/metrics')).clusterMetrics);
  expect(metrics).toMatchObject({
    appsRunning: 1,
    allocatedMB: 256,
    availableMB: 8192 - 256,
    totalVirtualCores: 8,
    activeNodes: 1,
  });
  expect(NodeReport.strict().parse((await rm.get(`/nodes/${node.id}`)).node)).toMatchObject({
    state: 'RUNNING',
    usedMemoryMB: 256,
    numContainers: 1,
  });
  expect(await rm.get('/nodes?states=lost')).toEqual({ nodes: {} });
  const root = QueueReport.parse((await rm.get('/scheduler')).scheduler.schedulerInfo);
  expect(root).toMatchObject({ type: 'capacityScheduler', queueName: 'root', capacity: 100, usedCapacity: 12.5 });
  expect(root.queues.queue[1]).toMatchObject({
    queuePath: 'root.etl',
    capacity: 25,
    usedCapacity: 50,
    numActiveApplications: 1,
  });
  expect(root.queues.queue[1]).not.toHaveProperty('queues');
  expect(await rm.get('//metrics')).toMatch(/^spindle_queue_used_cores\{queue="root.etl"\} 1$/m);
});

test("the NodeManager's API shows its applications, containers and logs", async () => {
  const nm = new Rest(node.url);
  expect((await nm.get('/ws/v1/node/info')).nodeInfo).toMatchObject({
    id: node.id,
    nodeHealthy: true,
    totalVCoresAllocatedContainers: 8,
  });
  const [container] = (await nm.get('/ws/v1/node/containers')).containers.container;
  expect(container).toMatchObject({
    state: 'RUNNING',
    totalMemoryNeededMB: 256,
    containerLogFiles: ['stderr', 'stdout'],
  });
  expect((await nm.get(`/ws/v1/node/apps/${running.id}`)).app.containerids).toEqual([container.id]);
  expect(await nm.get('/ws/v1/node/apps?user=nobody-at-all')).toEqual({ apps: {} });
  expect(await (await fetch(`${done.amContainerLogs}/stdout`)).text()).toBe('hello\n');
  expect((await fetch(`${done.amContainerLogs}/..%2F..%2F..%2F..%2Ftoken`)).status).toBe(400);
  expect(await nm.get('//metrics')).toMatch(/^spindle_node_containers 1$/m);
});

test('the OpenAPI document has the routes, and all its references resolve', async () => {
  const document = await rm.get('//openapi.json');
  const { post, get } = document.paths['/ws/v1/cluster/apps'];
  expect(post.requestBody.content['application/json'].schema.required).toContain('am-container-spec');
  expect(get.parameters.map(({ name }) => name)).toContain('finishedTimeEnd');
  const references = [...JSON.stringify(document).matchAll(/"\$ref":"#\/([^"]*)"/g)].map(([, path]) => path);
  expect(references.length).toBeGreaterThan(30);
  for (const path of references)
    expect(
      path.split('/').reduce((part, key) => part?.[key], document),
      path,
    ).toBeDefined();
});

test('an application that waits says why, and can be moved, prioritised, given a lifetime and killed', async () => {
  const id = await rm.submit(waitFor(box, 'never'), { queue: 'etl' });
  expect(await cli('application', 'status', id)).toMatch(
    new RegExp(`Diagnostics +Its ApplicationMaster needs .*"etl".*${running.id}.*maximum-am-resource-percent`),
  );
  await cli('application', 'move', id, 'default');
  expect(await rm.running(id)).toMatchObject({ queue: 'default', diagnostics: '' });
  expect((await rm.call('PUT', `/apps/${id}/priority`, { priority: 3 })).json).toEqual({ priority: 3 });
  expect((await rm.get(`/apps/${id}/timeouts/LIFETIME`)).timeout).toEqual({
    type: 'LIFETIME',
    expiryTime: 'UNLIMITED',
    remainingTimeInSeconds: -1,
  });
  const timeout = { type: 'LIFETIME', expiryTime: '2999-01-31T18:00:00.000+0000' };
  expect((await rm.call('PUT', `/apps/${id}/timeout`, { timeout })).json.timeout).toMatchObject(timeout);
  expect((await rm.call('PUT', `/apps/${id}/state`, { state: 'FINISHED' })).status).toBe(400);
  expect((await rm.kill(id)).status).toBe(202);
  await until(async () => (await rm.kill(id)).status === 200);
  expect(await rm.get(`/apps/${id}/state`)).toEqual({ state: 'KILLED' });
});

test('queues change over REST, all or not at all, and `queue refresh` goes back to the file', async () => {
  const capacity = (queue, value) => ({ 'queue-name': queue, params: { entry: [{ key: 'capacity', value }] } });
  const names = async () => (await rm.get('/ws/v1/spindle/queues')).queues;
  const refused = await rm.call('PUT', '/scheduler-conf', { 'add-queue': [capacity('root.ml', '10')] });
  expect([refused.status, refused.text, await names()]).toEqual([
    400,
    expect.stringMatching(/^The capacities in root add up to 110/),
    ['default', 'etl'],
  ]);
  const edits = { 'add-queue': [capacity('root.ml', '10')], 'update-queue': [capacity('root.default', '65')] };
  expect((await rm.call('PUT', '/scheduler-conf', edits)).status).toBe(200);
  expect((await rm.get('/scheduler-conf')).property).toContainEqual({
    name: 'yarn.scheduler.capacity.root.ml.capacity',
    value: '10',
  });
  expect(await cli('queue', 'list')).toMatch(/^ml +RUNNING +10% +100% +0%/m);

  writeQueues(box, { 'root.queues': 'default', 'root.default.capacity': 100 });
  expect((await rm.call('POST', '/ws/v1/spindle/queues/refresh')).message).toMatch(/Queue "etl" has 1 application/);
  writeQueues(box, QUEUES);
  expect(JSON.parse(await cli('queue', 'refresh', '--json'))).toEqual({
    queues: ['default', 'etl'],
    ignored: ['yarn.scheduler.capacity.node-locality-delay'],
  });
  expect(await cli('queue', 'status', 'etl')).toMatch(/^Guaranteed +25%, 2 GiB and 2 cores$/m);
});

test('a decommissioned node takes nothing new, lets its work end, exits, and its logs are still there', async () => {
  const last = await rm.running(await rm.submit(`echo first; ${waitFor(box, 'go')}; echo second`));
  const following = box.spindle(['logs', last.id, '--follow'], { env: { SPINDLE_RM: rm.url } });
  expect(await cli('node', 'decommission', node.id)).toMatch(/DECOMMISSIONING +2 /);
  expect((await rm.app(await rm.submit('true'))).diagnostics).toContain('No node takes containers');
  await rm.kill(running.id);
  box.write('go', '');
  expect((await node.exited).exitCode).toBe(0);
  expect((await following).stdout).toMatch(/stdout <==\nfirst\nsecond$/);
  expect(JSON.parse(await cli('node', 'list', '--json'))).toMatchObject([{ id: node.id, state: 'DECOMMISSIONED' }]);
  expect([(await rm.app(last.id)).state, await rm.stdout(last.id)]).toEqual(['FINISHED', 'first\nsecond\n']);
});
