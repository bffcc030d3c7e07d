import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream, existsSync, utimesSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { HttpError } from '../../protocol/http/errors.ts';
import { parseRequest } from '../../protocol/http/server.ts';
import { formatBytes } from '../../protocol/units.ts';
import { SPINDLE_API } from '../../protocol/yarn.ts';

const Named = z.object({ hash: z.string().regex(/^[0-9a-f]{64}$/, 'expected a SHA-256 in hex') });

/** Files on their way from `submit` to the nodes, kept under their SHA-256. HEAD tells whether one is here already. */
export function uploadRoutes(server: FastifyInstance, folder: string, maxBytes: number): void {
  const ROUTE = `${SPINDLE_API}/uploads/:hash`;
  const hashOf = (request: FastifyRequest) => parseRequest(Named, request.params).hash;
  const tooLarge = () =>
    new HttpError(
      413,
      `A shipped file may be ${formatBytes(maxBytes)} at most. Raise spindle.rm.maxUploadSize on the RM.`,
    );
  /** Using a file keeps it from being cleaned away. */
  const use = (request: FastifyRequest) => {
    const file = join(folder, hashOf(request));
    if (!existsSync(file)) throw new HttpError(404, `No file with SHA-256 ${hashOf(request)} was uploaded.`);
    utimesSync(file, new Date(), new Date());
    return file;
  };

  server.put(ROUTE, async (request, reply) => {
    const hash = hashOf(request);
    if (Number(request.headers['content-length']) > maxBytes) throw tooLarge();
    const draft = join(folder, `.${randomUUID()}`);
    const digest = createHash('sha256');
    async function* checked() {
      let size = 0;
      // The connection stays, so that the sender can read why it was refused.
      for await (const chunk of request.raw.iterator({ destroyOnReturn: false })) {
        if ((size += chunk.length) > maxBytes) throw tooLarge();
        digest.update(chunk);
        yield chunk;
      }
    }
    try {
      await pipeline(checked, createWriteStream(draft, { mode: 0o600, flush: true }));
      if (digest.digest('hex') !== hash) throw new HttpError(400, `The upload's SHA-256 is not ${hash}.`);
      await rename(draft, join(folder, hash));
    } finally {
      request.raw.resume();
      await rm(draft, { force: true });
    }
    return reply.code(201).send();
  });

  server.head(ROUTE, { config: { access: 'user' } }, async (request, reply) => {
    use(request);
    return reply.send();
  });

  server.get(ROUTE, { config: { access: 'admin' }, exposeHeadRoute: false }, async (request, reply) =>
    reply.type('application/octet-stream').send(createReadStream(use(request))),
  );
}
