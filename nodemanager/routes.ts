import { existsSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { SHUFFLE_ROUTE, serveShuffle } from '../core/shuffle/service.ts';
import { bearerOf, sameSecret } from '../protocol/auth.ts';
import { HttpError } from '../protocol/http/errors.ts';
import { parseRequest } from '../protocol/http/server.ts';
import { StartContainer } from '../protocol/messages/internal.ts';
import { ApplicationId, ContainerId } from '../protocol/messages/yarn.ts';
import { NODE_API, SPINDLE_API } from '../protocol/yarn.ts';
import type { Containers } from './containers.ts';
import { readLog } from './log-files.ts';

const OneContainer = z.object({ id: ContainerId });
const OneLog = OneContainer.extend({ file: z.string().regex(/^\w[\w.-]*$/, 'expected the name of a log file') });
const LogQuery = z.object({ offset: z.coerce.number().int().min(0).default(0), follow: z.stringbool().default(false) });

export function nodeRoutes(server: FastifyInstance, containers: Containers, nodeInfo: () => object): void {
  const info = async () => ({ nodeInfo: nodeInfo() });
  server.get(NODE_API, info);
  server.get(`${NODE_API}/info`, info);

  server.get(`${NODE_API}/containers`, async () => {
    const container = [...containers.live.values()].map(({ claims, status }) => ({
      id: claims.id,
      state: status.state === 'localizing' ? 'LOCALIZING' : 'RUNNING',
      user: claims.user,
      nodeId: claims.nodeId,
      totalMemoryNeededMB: claims.resources.memory,
      totalVCoresNeeded: claims.resources.vCores,
      pid: status.state === 'running' ? status.pid : undefined,
    }));
    return { containers: container.length > 0 ? { container } : {} };
  });

  server.post(`${SPINDLE_API}/containers`, { config: { access: 'open' } }, async (request, reply) => {
    containers.start(parseRequest(StartContainer, request.body));
    return reply.code(202).send();
  });

  const logDirOf = (id: string) => {
    const folder = containers.logDir(id);
    if (!containers.live.has(id) && !existsSync(folder)) throw new HttpError(404, `This node has no logs of ${id}.`);
    return folder;
  };

  server.get(`${NODE_API}/containers/:id/logs`, async (request) => {
    const { id } = parseRequest(OneContainer, request.params);
    const folder = logDirOf(id);
    const names = existsSync(folder) ? (await readdir(folder)).sort() : [];
    const describe = async (fileName: string) => ({ fileName, fileSize: (await stat(join(folder, fileName))).size });
    return { containerLogsInfo: { containerId: id, containerLogInfo: await Promise.all(names.map(describe)) } };
  });

  const sendLog = async (request: FastifyRequest, reply: FastifyReply) => {
    const { id, file } = parseRequest(OneLog, request.params);
    const { offset, follow } = parseRequest(LogQuery, request.query);
    const folder = logDirOf(id);
    if (!follow && !existsSync(join(folder, file))) throw new HttpError(404, `${id} has no log named "${file}".`);
    const gone = new AbortController();
    reply.hijack().raw.once('close', () => gone.abort());
    reply.raw.writeHead(200, { 'content-type': 'text/plain; charset=utf-8', 'x-content-type-options': 'nosniff' });
    reply.raw.flushHeaders();
    const until = follow ? containers.live.get(id)?.exited : undefined;
    // A failure has destroyed the response, which is all that can be said after the headers.
    await pipeline(readLog(folder, file, offset, gone.signal, until), reply.raw).catch(() => {});
  };
  server.get(`${NODE_API}/containers/:id/logs/:file`, sendLog);
  server.get(`${NODE_API}/containerlogs/:id/:file`, sendLog);

  // Answered in the hook, so that nothing of the body is read before the caller has proved the application's secret.
  const onRequest = async (request: FastifyRequest, reply: FastifyReply) => {
    const { id } = parseRequest(z.object({ id: ApplicationId }), request.params);
    const token = containers.applications.get(id)?.shuffleToken;
    if (!token || !sameSecret(bearerOf(request.headers.authorization), token)) {
      throw new HttpError(401, `This needs the shuffle token of ${id}, while that application runs.`);
    }
    await serveShuffle(containers.localDir(id), request.raw, reply.hijack().raw);
  };
  server.post(`${SHUFFLE_ROUTE}/:id`, { onRequest, config: { access: 'open' } }, async () => {});
}
