import { existsSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { SHUFFLE_ROUTE, serveShuffle } from '../core/shuffle/service.ts';
import { bearerOf, sameSecret } from '../protocol/auth.ts';
import { anyCase, listOf } from '../protocol/http/api.ts';
import { HttpClient } from '../protocol/http/client.ts';
import { HttpError } from '../protocol/http/errors.ts';
import { credentialOf } from '../protocol/http/guard.ts';
import { parseRequest } from '../protocol/http/server.ts';
import { ownerOfContainer } from '../protocol/ids.ts';
import { LogName, LogQuery, StartContainer } from '../protocol/messages/internal.ts';
import { ApplicationId, ContainerId } from '../protocol/messages/yarn.ts';
import { ExitStatus, LOG_HEADERS, NODE_API, SHUFFLE_SERVICE, SPINDLE_API } from '../protocol/yarn.ts';
import type { Containers } from './containers.ts';
import { listLogs, readLog } from './logs/files.ts';

const OneContainer = z.object({ id: ContainerId });
const OneApplication = z.object({ id: ApplicationId });
const APPLICATION_STATES = [
  'NEW',
  'INITING',
  'RUNNING',
  'FINISHING_CONTAINERS_WAIT',
  'APPLICATION_RESOURCES_CLEANINGUP',
  'FINISHED',
];
const Filter = z.object({ state: anyCase(z.enum(APPLICATION_STATES)).optional(), user: z.string().min(1).optional() });

/** YARN's NodeManager API, and the route at which AMs start containers. */
export function nodeRoutes(server: FastifyInstance, containers: Containers, nodeInfo: () => object): void {
  for (const path of [NODE_API, `${NODE_API}/info`]) server.get(path, async () => ({ nodeInfo: nodeInfo() }));

  const applicationReports = () =>
    [...containers.applications].flatMap(([id, { started }]) => {
      const [first] = started.values();
      return first ? { id, state: 'RUNNING', user: first.claims.user, containerids: [...started.keys()] } : [];
    });
  server.get(`${NODE_API}/apps`, async ({ query }) => {
    const { state, user } = parseRequest(Filter, query);
    const found = applicationReports().filter(
      (each) => (state ?? each.state) === each.state && (user ?? each.user) === each.user,
    );
    return { apps: listOf('app', found) };
  });
  server.get(`${NODE_API}/apps/:id`, async ({ params }) => {
    const { id } = parseRequest(OneApplication, params);
    const app = applicationReports().find((each) => each.id === id);
    if (!app) throw new HttpError(404, `This node has no application ${id}.`);
    return { app };
  });

  async function containerReport(id: string, { protocol }: FastifyRequest) {
    const known = containers.applications.get(ownerOfContainer(id).applicationId)?.started.get(id);
    const container = containers.live.get(id);
    const claims = container?.claims ?? known?.claims;
    if (!claims) throw new HttpError(404, `This node has no container ${id}.`);
    const status = container?.status;
    return {
      id,
      state: !container ? 'DONE' : containers.isStopping(container) ? 'KILLING' : container.status.state.toUpperCase(),
      exitCode: known?.exit?.exitStatus ?? ExitStatus.INVALID,
      diagnostics: known?.exit?.diagnostics ?? '',
      user: claims.user,
      nodeId: claims.nodeId,
      totalMemoryNeededMB: claims.resources.memory,
      totalVCoresNeeded: claims.resources.vCores,
      executionType: 'GUARANTEED',
      containerLogsLink: `${protocol}://${claims.nodeId}${NODE_API}/containers/${id}/logs`,
      containerLogFiles: (await listLogs(containers.logDir(id))).map(({ fileName }) => fileName),
      pid: status?.state === 'running' ? status.pid : undefined,
    };
  }
  server.get(`${NODE_API}/containers`, async (request) => ({
    containers: listOf(
      'container',
      await Promise.all([...containers.live.keys()].map((id) => containerReport(id, request))),
    ),
  }));
  server.get(`${NODE_API}/containers/:id`, async (request) => ({
    container: await containerReport(parseRequest(OneContainer, request.params).id, request),
  }));

  server.get(`${NODE_API}/auxiliaryservices`, async () => ({ services: { service: [{ name: SHUFFLE_SERVICE }] } }));
  server.put(`${NODE_API}/auxiliaryservices`, { config: { access: 'admin' } }, async () => {
    throw new HttpError(400, `Auxiliary services cannot be changed: ${SHUFFLE_SERVICE} is built in.`);
  });

  // The container's token is the proof, and is checked before the body is read.
  const onRequest = async ({ headers }: FastifyRequest) => void containers.claimsOf(bearerOf(headers.authorization));
  server.post(`${SPINDLE_API}/containers`, { config: { access: 'open' }, onRequest }, async (request, reply) => {
    containers.start(parseRequest(StartContainer, request.body));
    return reply.code(202).send();
  });
}

export function logRoutes(server: FastifyInstance, containers: Containers, rm: HttpClient): void {
  /** Only the RM knows whose an application is, once it has left this node. */
  async function folderOf(id: string, request: FastifyRequest): Promise<string> {
    if (!request.caller?.admin) {
      const route = `${SPINDLE_API}/apps/${ownerOfContainer(id).applicationId}/log-access`;
      await new HttpClient(rm.urls.join(), 'ResourceManager', credentialOf(request)).json('GET', route);
    }
    const folder = containers.logDir(id);
    if (!existsSync(folder)) throw new HttpError(404, `This node has no logs of ${id}.`);
    return folder;
  }

  server.get(`${NODE_API}/containers/:id/logs`, async (request) => {
    const { id } = parseRequest(OneContainer, request.params);
    const containerLogInfo = await listLogs(await folderOf(id, request));
    return { containerLogsInfo: { containerId: id, logAggregationType: 'LOCAL', containerLogInfo } };
  });

  const sendLog = async (request: FastifyRequest, reply: FastifyReply) => {
    const { id, file } = parseRequest(LogName, request.params);
    const { offset, follow } = parseRequest(LogQuery, request.query);
    const gone = new AbortController();
    reply.raw.once('close', () => gone.abort());
    const folder = await folderOf(id, request);
    if (!follow && !(await listLogs(folder)).some(({ fileName }) => fileName === file))
      throw new HttpError(404, `${id} has no log named "${file}".`);
    reply.hijack().raw.writeHead(200, LOG_HEADERS).flushHeaders();
    const until = follow ? containers.live.get(id)?.exited : undefined;
    // A failure has destroyed the response, which is all that can be said after the headers.
    await pipeline(readLog(folder, file, offset, gone.signal, until), reply.raw).catch(() => {});
  };
  server.get(`${NODE_API}/containers/:id/logs/:file`, sendLog);
  server.get(`${NODE_API}/containerlogs/:id/:file`, sendLog);
}

export function shuffleRoute(server: FastifyInstance, containers: Containers): void {
  // Answered in the hook, so that nothing of the body is read before the caller has proved the application's secret.
  const onRequest = async (request: FastifyRequest, reply: FastifyReply) => {
    const { id } = parseRequest(OneApplication, request.params);
    const token = containers.applications.get(id)?.shuffleToken;
    if (!token || !sameSecret(bearerOf(request.headers.authorization), token)) {
      throw new HttpError(401, `This needs the shuffle token of ${id}, while that application runs.`);
    }
    await serveShuffle(containers.localDir(id), request.raw, reply.hijack().raw);
  };
  server.post(`${SHUFFLE_ROUTE}/:id`, { onRequest, config: { access: 'open' } }, async () => {});
}
