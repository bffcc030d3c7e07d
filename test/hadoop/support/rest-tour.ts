/** One series of REST requests, for any ResourceManager that has the queues `default` and `reports`. */
import { CLUSTER_MODE } from '../../support/sandbox.ts';
import { until } from '../../support/until.ts';
import { GATE, USER } from './hadoop.ts';

const NO_SUCH_APPLICATION = 'application_1700000000000_0001';

/** Gives the status and the JSON of each reply, by the name of its request. */
export async function tour(box, url, headers) {
  const replies = {};
  const call = async (request, body = undefined) => {
    const [method, path] = request.split(' ');
    const reply = await fetch(`${url}/ws/v1/cluster${path}${path.includes('?') ? '&' : '?'}user.name=${USER}`, {
      method,
      headers: {
        ...headers,
        accept: 'application/json',
        ...(method !== 'GET' && { 'content-type': 'application/json' }),
      },
      body: JSON.stringify(body),
    });
    const text = await reply.text();
    const isJson = text !== '' && reply.headers.get('content-type')?.includes('json');
    return { status: reply.status, body: isJson ? JSON.parse(text) : undefined };
  };
  const ids = { none: NO_SUCH_APPLICATION };
  const filled = (request) => request.replace(/\{(\w+)\}/g, (_, name) => ids[name]);
  const record = async (request, body = undefined, note = '') =>
    (replies[`${request} ${note}`.trim()] = await call(filled(request), body));
  const stateOf = async (name) => (await call(`GET /apps/${ids[name]}/state`)).body.state;

  box.app(`${GATE} await sc.range(2).count(); await gate('toured');`);
  const flags = ['--conf', 'spark.yarn.submit.waitAppCompletion=false', '--conf', 'spark.yarn.tags=tour'];
  ids.running = await box.output(['submit', ...CLUSTER_MODE, ...flags, 'app.ts']);
  await until(async () => (await call(`GET /apps/${ids.running}`)).body.app.runningContainers === 3, 180_000);

  for (const path of ['', '/info', '/metrics', '/scheduler', '/nodes', '/nodes?states=LOST', '/appstatistics'])
    await record(`GET ${path}`);
  ids.node = (await call('GET /nodes?states=RUNNING')).body.nodes.node[0].id;
  ids.attempt = (await record('GET /apps/{running}/appattempts')).body.appAttempts.appAttempt[0].appAttemptId;
  ids.container = (await call(`GET /apps/${ids.running}/appattempts`)).body.appAttempts.appAttempt[0].containerId;
  for (const path of [
    '/nodes/{node}',
    '/apps?states=RUNNING&applicationTags=tour',
    '/apps?applicationTypes=none',
    '/apps/{running}',
    ...['state', 'queue', 'priority', 'timeouts', 'timeouts/LIFETIME'].map((part) => `/apps/{running}/${part}`),
    ...['', '/containers', '/containers/{container}'].map((part) => `/apps/{running}/appattempts/{attempt}${part}`),
    '/appstatistics?states=running,accepted&applicationTypes=spindle',
  ])
    await record(`GET ${path}`);

  const expiryTime = new Date(Date.now() + 3_600_000).toISOString().replace('Z', '+0000');
  await record('PUT /apps/{running}/timeout', { timeout: { type: 'LIFETIME', expiryTime } });
  await record('PUT /apps/{running}/priority', { priority: 0 });
  await record('PUT /apps/{running}/queue', { queue: 'reports' });
  await record('PUT /apps/{running}/queue', { queue: 'none' }, 'to an unknown queue');
  await record('PUT /apps/{running}/state', { state: 'FINISHED' }, 'to FINISHED');
  box.write('toured', '');
  await until(async () => (await call(`GET /apps/${ids.running}`)).body.app.runningContainers === -1);
  await record('GET /apps/{running}', undefined, 'once finished');
  await record('GET /apps/{running}/appattempts', undefined, 'once finished');

  const submit = async (name, changes, note = name) => {
    ids[name] = (await record('POST /apps/new-application')).body['application-id'];
    const body = {
      'application-id': ids[name],
      'application-name': name,
      'am-container-spec': { commands: { command: 'sleep 600' } },
      resource: { memory: 512, vCores: 1 },
      ...changes,
    };
    await record('POST /apps', body, note);
    return body;
  };
  await record('POST /apps', await submit('sleeping', {}), 'again');
  await until(async () => (await call(`GET /apps/${ids.sleeping}`)).body.app.launchTime > 0);
  await record('GET /apps/{sleeping}');
  await record('PUT /apps/{sleeping}/state', { state: 'KILLED' });
  await until(async () => (await stateOf('sleeping')) === 'KILLED');
  await record('PUT /apps/{sleeping}/state', { state: 'KILLED' }, 'again');
  await submit('huge', { resource: { memory: 1_000_000, vCores: 1 } });
  await submit('misnamed', { 'application-id': 'nonsense' });
  await submit('queueless', { queue: 'none' }, 'to an unknown queue');

  for (const path of [
    '/get-node-labels',
    '/scheduler/activities',
    '/userinfo',
    '/apps/nonsense',
    '/apps/{none}',
    '/apps/{none}/state',
    '/apps/{none}/appattempts',
    '/apps?limit=0',
    '/apps?states=nonsense',
    '/apps?startedTimeBegin=2&startedTimeEnd=1',
    '/appstatistics?applicationTypes=a,b',
    '/nodes/nowhere:1',
    '/nodes?states=nonsense',
    '/apps/{running}/timeouts/NONSENSE',
  ])
    await record(`GET ${path}`);
  await record('PUT /apps/{none}/state', { state: 'KILLED' });
  return replies;
}

/** The JSON type at each path of a value. The items of a list share the path `[]`. */
export function shapeOf(value, path = '', shape = new Map()) {
  if (value === undefined) return shape;
  shape.set(path, Array.isArray(value) ? 'array' : value === null ? 'null' : typeof value);
  if (Array.isArray(value)) for (const item of value) shapeOf(item, `${path}[]`, shape);
  else if (typeof value === 'object' && value !== null)
    for (const [name, child] of Object.entries(value)) shapeOf(child, path ? `${path}.${name}` : name, shape);
  return shape;
}

/** A field as `owner.name`. Every object that counts memory and cores is a `resource`. */
function fieldOf(request, path) {
  const [name, owner] = path.replaceAll('[]', '').split('.').reverse();
  if (name === 'resourceInformations') return `resource.${name}`;
  return `${owner ?? (request.includes('{container}') ? 'container' : 'reply')}.${name}`;
}

/** Where two tours differ. Of a missing object, only the object itself is named. */
export function differences(theirs, ours) {
  const found = { statuses: [], types: [], missing: new Set(), added: new Set() };
  const parentOf = (path) => path.replace(/(^|\.)[^.[\]]+$|\[\]$/, '');
  for (const [request, { status, body }] of Object.entries(theirs)) {
    if (status !== ours[request].status) {
      found.statuses.push([request.replace('{running}', '{id}'), String(status), String(ours[request].status)]);
      continue;
    }
    const [their, our] = [shapeOf(body), shapeOf(ours[request].body)];
    if (their.get('') !== our.get('')) found.types.push(`${request}: the body is ${their.get('')} from Hadoop`);
    for (const [path, type] of their) {
      if (!path) continue;
      if (our.has(path) && our.get(path) !== type)
        found.types.push(`${request}: ${path} is ${type} from Hadoop, ${our.get(path)} from Spindle`);
      if (!our.has(path) && our.get(parentOf(path)) === 'object') found.missing.add(fieldOf(request, path));
    }
    for (const path of our.keys())
      if (!their.has(path) && their.get(parentOf(path)) === 'object') found.added.add(fieldOf(request, path));
  }
  return found;
}
