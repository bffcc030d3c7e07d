import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { HttpError } from '../../protocol/http/errors.ts';
import { parseRequest } from '../../protocol/http/server.ts';
import { SPINDLE_API } from '../../protocol/yarn.ts';
import type { Service } from '../service.ts';

const Named = z.object({ hash: z.string().regex(/^[0-9a-f]{64}$/, 'expected a SHA-256 in hex') });

/** Files on their way from `submit` to the nodes, kept under their SHA-256. HEAD tells whether one is here already. */
export function uploadRoutes(server: FastifyInstance, service: Service, folder: string): void {
  const guarded = { onRequest: service.requireToken };
  const hashOf = (request: FastifyRequest) => parseRequest(Named, request.params).hash;
  server.addContentTypeParser('application/octet-stream', (_request, _body, done) => done(null));

  server.put(`${SPINDLE_API}/uploads/:hash`, guarded, async (request, reply) => {
    const hash = hashOf(request);
    const draft = join(folder, `.${randomUUID()}`);
    const digest = createHash('sha256');
    async function* digested(chunks: AsyncIterable<Buffer>) {
      for await (const chunk of chunks) {
        digest.update(chunk);
        yield chunk;
      }
    }
    try {
      await pipeline(request.raw, digested, createWriteStream(draft, { mode: 0o600, flush: true }));
      if (digest.digest('hex') !== hash) throw new HttpError(400, `The upload's SHA-256 is not ${hash}.`);
      await rename(draft, join(folder, hash));
    } finally {
      await rm(draft, { force: true });
    }
    return reply.code(201).send();
  });

  server.route({
    ...guarded,
    method: ['GET', 'HEAD'],
    url: `${SPINDLE_API}/uploads/:hash`,
    handler: async (request, reply) => {
      const file = join(folder, hashOf(request));
      if (!existsSync(file)) throw new HttpError(404, `No file with SHA-256 ${hashOf(request)} was uploaded.`);
      return reply.type('application/octet-stream').send(request.method === 'GET' ? createReadStream(file) : undefined);
    },
  });
}
