/** Daemons that a test starts one by one, and applications that are shell scripts. */
import { CLI, printed } from './sandbox.ts';
import { until } from './until.ts';

export const conf = (settings) => Object.entries(settings).flatMap(([name, value]) => ['--conf', `${name}=${value}`]);

/** A capacity-scheduler.xml. `keys` lack the prefix. */
export const queueXml = (keys) =>
  `<?xml version="1.0"?>\n<configuration>\n${Object.entries(keys)
    .map(([key, value]) => `<property><name>yarn.scheduler.capacity.${key}</name><value>${value}</value></property>\n`)
    .join('')}</configuration>`;

export const writeQueues = (box, keys) => box.write('../home/conf/capacity-scheduler.xml', queueXml(keys));

/** Resolves once the daemon has logged a line that matches. `prefix` is a command to run it under. */
async function start(box, args, ready, { prefix = [], env = {}, cli = undefined } = {}) {
  const [program, ...rest] = [...prefix, process.execPath, cli ?? CLI, ...args];
  const child = box.run(program, rest, { env });
  const text = await printed(child.stderr, ready);
  const { url, nodeId } = JSON.parse(text.split('\n').find((line) => ready.test(`${line}\n`)));
  const end = async (signal) => {
    child.kill(signal);
    return await child;
  };
  const address = url ?? `http://${nodeId}`;
  return {
    url: address,
    id: nodeId,
    port: new URL(address).port,
    pid: child.pid,
    exited: child.then((result) => result),
    end,
  };
}

export type Daemon = Awaited<ReturnType<typeof start>>;

const anyPort = (flags) => (flags.includes('--port') ? flags : ['--port', '0', ...flags]);

export const startRm = (box, flags = [], options = {}) =>
  start(box, ['rm', ...anyPort(flags)], /(is active|is a standby)"}\n/, options);

export const startNode = (box, rmUrls, flags = [], options = {}) =>
  start(box, ['nodemanager', '--rm', rmUrls, ...anyPort(flags)], /is registered"}\n/, options);

const entries = (map) => ({ entry: Object.entries(map).map(([key, value]) => ({ key, value })) });

/** An RM's REST API, as one caller. */
export class Rest {
  constructor(url, token) {
    Object.assign(this, { url, token });
  }

  /** A path with no leading `/ws` or `//` is under /ws/v1/cluster; `//` starts at the root. */
  async call(method, path, body = undefined, headers = {}) {
    const route = path.startsWith('/ws') ? path : path.startsWith('//') ? path.slice(1) : `/ws/v1/cluster${path}`;
    const reply = await fetch(this.url + route, {
      method,
      redirect: 'manual',
      headers: {
        'content-type': 'application/json',
        ...(this.token && { authorization: `Bearer ${this.token}` }),
        ...headers,
      },
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    });
    const text = await reply.text();
    const json = reply.headers.get('content-type')?.includes('json') ? JSON.parse(text) : undefined;
    return { status: reply.status, headers: reply.headers, text, json, message: json?.RemoteException?.message };
  }

  async get(path) {
    const { status, json, text } = await this.call('GET', path);
    if (status !== 200) throw new Error(`GET ${path}: ${status} ${text}`);
    return json ?? text;
  }

  async submission(command, { memory = 256, vCores = 1, resources = {}, ...fields } = {}) {
    const { json } = await this.call('POST', '/apps/new-application');
    return {
      'application-id': json['application-id'],
      'max-app-attempts': 1,
      'am-container-spec': { commands: { command }, 'local-resources': entries(resources) },
      resource: { memory, vCores },
      ...fields,
    };
  }

  /** Submits a shell command, and gives the application's id. */
  async submit(command, fields = {}) {
    const body = await this.submission(command, fields);
    const { status, text } = await this.call('POST', '/apps', body);
    if (status !== 202) throw new Error(`${status} ${text}`);
    return body['application-id'];
  }

  async app(id) {
    return (await this.get(`/apps/${id}`)).app;
  }

  reaches(id, pattern) {
    return until(async () => {
      const app = await this.app(id);
      if (!pattern.test(app.state)) throw new Error(`${id} is still ${app.state}. ${app.diagnostics}`);
      return app;
    });
  }

  running = (id) => this.reaches(id, /RUNNING/);
  ended = (id) => this.reaches(id, /FINISHED|FAILED|KILLED/);
  run = async (command, fields) => this.ended(await this.submit(command, fields));
  kill = (id) => this.call('PUT', `/apps/${id}/state`, { state: 'KILLED' });
  containers = (id) => this.get(`/ws/v1/spindle/apps/${id}/containers`);
  nodes = async () => (await this.get('/nodes')).nodes.node ?? [];

  async stdout(id) {
    return this.get(`/ws/v1/spindle/containers/${(await this.containers(id)).at(-1).id}/logs/stdout`);
  }
}

/** A command that waits until the test writes the file `name`. */
export const waitFor = (box, name) => `until [ -e '${box.path(name)}' ]; do sleep 0.05; done`;

/** Says that it has started, and then, once the file that is its argument exists, shuffles and prints 4950. */
export const TWO_PHASES = `
  import { existsSync } from 'node:fs';
  const sums = sc.range(100).map((n) => [n % 5, n]).reduceByKey((a, b) => a + b);
  console.log('started', await sums.count());
  while (!existsSync(process.argv[2])) await new Promise((resolve) => setTimeout(resolve, 20));
  console.log(await sums.values().sum());`;

export const containerProcesses = (box) =>
  box.processes().filter(({ command }) => /(appmaster|executor|driver)\.js/.test(command));
