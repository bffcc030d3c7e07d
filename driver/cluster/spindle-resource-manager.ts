import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import { codeOf } from '../../protocol/errors.ts';
import { HttpClient } from '../../protocol/http/client.ts';
import { POLL_TIMEOUT_MS } from '../../protocol/http/long-poll.ts';
import type { ApplicationNews } from '../../protocol/messages/internal.ts';
import type { ApplicationReport, LocalResource } from '../../protocol/messages/yarn.ts';
import { SPINDLE_API, toContainerSpec } from '../../protocol/yarn.ts';
import type { ShippedFile } from '../shipping/files.ts';
import { packageArchive } from '../shipping/packages.ts';
import { contentHash } from './content-hash.ts';
import { type Cargo, type OutputReader, ResourceManagerClient, type Staged } from './resource-manager.ts';

const UPLOAD_MS = 10 * 60_000;

/** Spindle's own ResourceManager. It keeps uploads itself, and it and its nodes push what changes. */
export class SpindleResourceManager extends ResourceManagerClient {
  readonly kind = 'spindle';
  readonly http: HttpClient;

  constructor(
    url: string,
    private readonly token: string,
  ) {
    super();
    this.http = new HttpClient(url, 'ResourceManager', token);
  }

  async stage({ files, packages, bundle }: Cargo): Promise<Staged> {
    const staged = async (list: ShippedFile[]): Promise<Record<string, LocalResource>> =>
      Object.fromEntries(await Promise.all(list.map(async (file) => [file.link, await this.upload(file)])));
    const [shared, own] = await Promise.all([
      packageArchive(packages).then((archive) => staged([...files, ...archive])),
      staged(bundle ? [bundle] : []),
    ]);
    return { shared, bundle: own, containerSpec: toContainerSpec };
  }

  async copyOutput({ amContainerLogs }: ApplicationReport, { files, signal, take }: OutputReader): Promise<void> {
    const logs = new URL(amContainerLogs as string);
    const node = new HttpClient(logs.origin, 'NodeManager', this.token);
    await Promise.all(
      files.map(async (file) => {
        for await (const chunk of await node.stream('GET', `${logs.pathname}/${file}?follow=true`, { signal }))
          await take(file, chunk);
      }),
    );
  }

  protected reporter(id: string, signal?: AbortSignal): () => Promise<ApplicationReport> {
    let after = 0;
    return async () => {
      const route = `${SPINDLE_API}/apps/${id}/news?after=${after}`;
      const news = await this.http.json<ApplicationNews>('GET', route, { signal, timeoutMs: POLL_TIMEOUT_MS });
      after = news.version;
      return news.app;
    };
  }

  private async upload({ path, type }: ShippedFile): Promise<LocalResource> {
    const hash = await contentHash(path);
    const route = `${SPINDLE_API}/uploads/${hash}`;
    await this.http.json('HEAD', route).catch((error) => {
      if (codeOf(error) !== 'HTTP_404') throw error;
      return this.http.json('PUT', route, { upload: createReadStream(path), timeoutMs: UPLOAD_MS });
    });
    return { resource: `spindle:${hash}/${encodeURIComponent(basename(path))}`, type, visibility: 'APPLICATION' };
  }
}
