import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { asset, type Content, shell } from './shell.ts';

/** Adds the cluster's pages to the ResourceManager. They are a client of its REST API, and hold no data themselves. */
export function clusterPages(server: FastifyInstance): void {
  const send = (reply: FastifyReply, { headers, body }: Content) => reply.headers(headers).send(body);
  const page = async ({ url }: FastifyRequest, reply: FastifyReply) =>
    send(reply, shell(url.split('?')[0], 'Cluster', { site: 'cluster' }));
  for (const path of ['/', '/cluster', '/cluster/*']) server.get(path, page);
  server.get<{ Params: { name: string } }>('/static/:name', { config: { access: 'open' } }, async (request, reply) => {
    const content = await asset(request.params.name);
    return content ? send(reply, content) : reply.callNotFound();
  });
}
