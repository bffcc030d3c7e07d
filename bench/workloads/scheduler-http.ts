/**
 * 1,000 NodeManagers and 50 AMs that run nothing, and speak the real protocol to a real RM. Each AM asks for 4
 * containers twice a second, and gives back the 4 before. Usage: RM_URL
 */
import { setTimeout as delay } from 'node:timers/promises';
import { Home } from '../../protocol/home.ts';
import { HttpClient } from '../../protocol/http/client.ts';
import { Conversation } from '../../protocol/http/conversation.ts';
import { CLUSTER_API, SPINDLE_API } from '../../protocol/yarn.ts';

const [NODES, MASTERS, AT_A_TIME, PERIOD_MS, WARM_UP_MS, RUN_MS] = [1_000, 50, 4, 500, 8_000, 25_000];
const SIZE = { memory: 2048, vCores: 1 };
const [url] = process.argv.slice(2);
const rm = new HttpClient(url, 'ResourceManager', new Home().token());
const nodes = new Map();
const latencies = [];
const counts = { heartbeats: 0, containers: 0 };
const fail = (error) => Promise.reject(error);

async function runNode(nodeId) {
  const [live, exited] = [new Set(), new Map()];
  const self = { nodeId, incarnation: 1 };
  await rm.json('POST', `${SPINDLE_API}/nodes/register`, {
    body: { ...self, capacity: { memory: 65536, vCores: 16 }, version: '' },
  });
  const conversation = new Conversation({
    async ask(turn) {
      const body = { ...self, turn, live: [...live], stopping: [], exited: [...exited.values()], applications: [] };
      counts.heartbeats += 1;
      return { told: body.exited, ...(await rm.json('POST', `${SPINDLE_API}/nodes/heartbeat`, { body })) };
    },
    hear({ told, start, stop }) {
      for (const { id } of told) exited.delete(id);
      for (const exit of stop) {
        live.delete(exit.id);
        exited.set(exit.id, exit);
      }
      for (const { token, spec } of start) {
        live.add(JSON.parse(Buffer.from(token.split('.')[0], 'base64url')).id);
        void runMaster(spec.environment.entry[0].value);
      }
    },
    refused: fail,
  });
  nodes.set(nodeId, (id) => live.add(id) && conversation.speak());
  conversation.speak();
}

async function runMaster(token) {
  const client = new HttpClient(url, 'ResourceManager', token);
  await client.json('POST', `${SPINDLE_API}/master/register`, { body: { host: 'am', rpcPort: 1, trackingUrl: '' } });
  await delay(Math.random() * PERIOD_MS);
  let [acknowledged, release] = [0, []];
  for (let turn = 1; ; turn++) {
    const body = {
      turn,
      acknowledged,
      release,
      progress: 0,
      asks: [{ id: 0, resources: SIZE, total: turn * AT_A_TIME }],
    };
    const started = performance.now();
    const { sequence, granted } = await client.json('POST', `${SPINDLE_API}/master/allocate`, { body });
    latencies.push(performance.now() - started);
    if (granted.length !== AT_A_TIME) throw new Error(`${granted.length} containers were granted, not ${AT_A_TIME}.`);
    for (const { id, nodeId } of granted) nodes.get(nodeId)(id);
    counts.containers += granted.length;
    [acknowledged, release] = [sequence, granted.map(({ id }) => id)];
    await delay(PERIOD_MS);
  }
}

// Port 0 is one where nothing listens.
for (let at = 0; at < NODES; at++) await runNode(`127.1.${at >> 8}.${at & 255}:0`);
for (let count = 0; count < MASTERS; count++) {
  const id = (await rm.json('POST', `${CLUSTER_API}/apps/new-application`))['application-id'];
  const body = { 'application-id': id, 'am-container-spec': { commands: { command: 'true' } }, resource: SIZE };
  await rm.json('POST', `${CLUSTER_API}/apps`, { body });
}
await delay(WARM_UP_MS);
latencies.length = counts.heartbeats = counts.containers = 0;
await delay(RUN_MS);

const { activeNodes } = (await rm.json('GET', `${CLUSTER_API}/metrics`)).clusterMetrics;
const quantile = (fraction) => latencies.toSorted((a, b) => a - b)[Math.ceil(fraction * latencies.length) - 1];
const perSecond = (count) => Math.round((1000 * count) / RUN_MS);
const row = {
  nodes: activeNodes,
  'heartbeats/s': perSecond(counts.heartbeats),
  'containers/s': perSecond(counts.containers),
  allocates: latencies.length,
  'p50 ms': quantile(0.5),
  'p99 ms': quantile(0.99),
  'max ms': quantile(1),
};
process.stdout.write(JSON.stringify([row]), () => process.exit(0));
