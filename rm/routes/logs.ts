import { constants, createReadStream, existsSync } from 'node:fs';
import { mkdir, open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { codeOf } from '../../protocol/errors.ts';
import type { Api } from '../../protocol/http/api.ts';
import { HttpClient } from '../../protocol/http/client.ts';
import { HttpError } from '../../protocol/http/errors.ts';
import { callerOf } from '../../protocol/http/guard.ts';
import { parseRequest } from '../../protocol/http/server.ts';
import { ownerOfContainer } from '../../protocol/ids.ts';
import { ContainerListing, LogFile, LogName, LogQuery } from '../../protocol/messages/internal.ts';
import { ContainerId } from '../../protocol/messages/yarn.ts';
import { formatBytes } from '../../protocol/units.ts';
import { LOG_HEADERS, NODE_API, SPINDLE_API } from '../../protocol/yarn.ts';
import { authorise } from '../core/requests.ts';
import { MASTER_ASK } from '../scheduler/model.ts';
import type { Service } from '../service.ts';
import { OneApplication } from './applications.ts';

const START_CHECK_MS = 100;

export interface LogCopies {
  folder: string;
  maxFileBytes: number;
}

/** Containers' logs: from their node while it is there, and from the copies that nodes send here once it is not. */
export function logRoutes(api: Api, service: Service, token: string, copies: LogCopies): void {
  const { state, store } = service;
  const folderOf = (id: string) => join(copies.folder, ownerOfContainer(id).applicationId, id);

  function readable(applicationId: string, request: FastifyRequest) {
    const application = service.application(applicationId);
    // The guard lets anonymous readers this far only on loopback.
    if (request.caller || application.record.personal) authorise(state, application, callerOf(request), 'view');
    return application;
  }

  /** What `ask` gets from the container's node; undefined if the node is gone, or no longer has the logs. */
  async function fromNode<Reply>(id: string, ask: (node: HttpClient, route: string) => Promise<Reply>) {
    const { applicationId } = ownerOfContainer(id);
    const container = store.container(applicationId, id);
    if (!container) throw new HttpError(404, `${applicationId} has no container ${id}.`);
    if (state.nodes.get(container.nodeId)?.silent !== false) return undefined;
    try {
      return await ask(new HttpClient(container.nodeUrl, 'NodeManager', token), `${NODE_API}/containers/${id}/logs`);
    } catch (error) {
      if (codeOf(error) === 'UNREACHABLE' || codeOf(error) === 'HTTP_404') return undefined;
      throw error;
    }
  }

  api.route(
    `GET ${SPINDLE_API}/apps/:id/containers`,
    {
      summary: 'Every container that the application has had.',
      params: OneApplication,
      reply: z.array(ContainerListing),
    },
    ({ params }) =>
      store.containersOf(service.application(params.id).id).map(({ id, nodeId, askId, exit }) => ({
        id,
        nodeHttpAddress: nodeId,
        master: askId === MASTER_ASK,
        state: exit ? ('COMPLETE' as const) : ('RUNNING' as const),
      })),
  );

  api.route(
    `GET ${SPINDLE_API}/apps/:id/log-access`,
    { summary: "Refuses unless the caller may read the application's logs.", params: OneApplication, status: 204 },
    ({ params, request, reply }) => readable(params.id, request) && reply.send(),
  );

  const LOGS = `${SPINDLE_API}/containers/:id/logs`;
  api.route(
    `GET ${LOGS}`,
    { summary: "A container's log files.", params: z.object({ id: ContainerId }), reply: z.array(LogFile) },
    async ({ params: { id }, request }) => {
      readable(ownerOfContainer(id).applicationId, request);
      type Listing = { containerLogsInfo: { containerLogInfo: LogFile[] } };
      const listing = await fromNode(id, (node, route) => node.json<Listing>('GET', route));
      if (listing) return listing.containerLogsInfo.containerLogInfo;
      const names = await readdir(folderOf(id)).catch(() => []);
      return Promise.all(
        names.sort().map(async (fileName) => ({ fileName, fileSize: (await stat(join(folderOf(id), fileName))).size })),
      );
    },
  );

  api.route(
    `GET ${LOGS}/:file`,
    { summary: 'One log file, as text.', params: LogName, query: LogQuery },
    async ({ params: { id, file }, query: { offset, follow }, request, reply }) => {
      const application = readable(ownerOfContainer(id).applicationId, request);
      const gone = new AbortController();
      const { signal } = gone;
      reply.raw.once('close', () => gone.abort());
      while (follow && application.containers.get(id)?.status.state === 'granted' && !signal.aborted)
        await service.waiting.watchers.wait(application.id, START_CHECK_MS);

      let text: Readable | undefined = await fromNode(id, (node, route) =>
        node.stream('GET', `${route}/${file}?offset=${offset}&follow=${follow}`, { signal }),
      );
      const copy = join(folderOf(id), file);
      // Nodes send no copy of an empty file, and every container has these two.
      if (existsSync(copy)) text ??= createReadStream(copy, { start: offset });
      else if (service.keepsLogs && (file === 'stdout' || file === 'stderr')) text ??= Readable.from([]);
      if (!text) throw new HttpError(404, `Neither the node of ${id} nor the RM has its log "${file}".`);
      reply.hijack().raw.writeHead(200, LOG_HEADERS).flushHeaders();
      // A failure has destroyed the response, which is all that can be said after the headers.
      await pipeline(text, reply.raw).catch(() => {});
    },
  );

  // Writing at an offset makes a piece that is sent twice harmless.
  api.server.put(`${LOGS}/:file`, { config: { access: 'admin' } }, async (request) => {
    const { id, file } = parseRequest(LogName, request.params);
    const { offset } = parseRequest(LogQuery, request.query);
    const room = copies.maxFileBytes - offset;
    const piece = Buffer.concat(await request.raw.toArray());
    if (room <= 0) return { full: true };
    const full = piece.length >= room;
    const note = `\n[The RM's copy ends here, at ${formatBytes(copies.maxFileBytes)}: spindle.rm.logs.maxFileSize]\n`;
    const bytes = full ? Buffer.concat([piece.subarray(0, room), Buffer.from(note)]) : piece;
    await mkdir(folderOf(id), { recursive: true });
    const copy = await open(join(folderOf(id), file), constants.O_WRONLY | constants.O_CREAT, 0o600);
    await copy.write(bytes, 0, bytes.length, offset).finally(() => copy.close());
    return { full };
  });
}
