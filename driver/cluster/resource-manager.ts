import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf } from '../../protocol/errors.ts';
import { HttpClient } from '../../protocol/http/client.ts';
import { POLL_TIMEOUT_MS } from '../../protocol/http/long-poll.ts';
import type { ApplicationNews, ContainerLocation } from '../../protocol/messages/internal.ts';
import type { ApplicationReport, LocalResource, NewApplication, Submission } from '../../protocol/messages/yarn.ts';
import { CLUSTER_API, hasEnded, SPINDLE_API } from '../../protocol/yarn.ts';
import { say } from '../events/terminal.ts';
import type { ShippedFile } from '../shipping/files.ts';

const RECONNECT_MS = 250;
/** How long a watcher waits for an RM that has gone. It is YARN's default too. */
const MAX_OUTAGE_MS = 15 * 60_000;
const UPLOAD_MS = 10 * 60_000;

/** A ResourceManager, as those who submit and manage applications see it. */
export class ResourceManagerClient {
  readonly http: HttpClient;

  constructor(
    url: string,
    readonly token: string,
  ) {
    this.http = new HttpClient(url, 'ResourceManager', token);
  }

  newApplication(): Promise<NewApplication> {
    return this.http.json('POST', `${CLUSTER_API}/apps/new-application`);
  }

  /** Puts a file where the nodes can get it. Content that is there already is not sent again. */
  async stage({ path, type }: ShippedFile): Promise<LocalResource> {
    const digest = createHash('sha256');
    for await (const chunk of createReadStream(path)) digest.update(chunk);
    const hash = digest.digest('hex');
    const route = `${SPINDLE_API}/uploads/${hash}`;
    await this.http.json('HEAD', route).catch((error) => {
      if (codeOf(error) !== 'HTTP_404') throw error;
      return this.http.json('PUT', route, { upload: createReadStream(path), timeoutMs: UPLOAD_MS });
    });
    return { resource: `spindle:${hash}/${encodeURIComponent(basename(path))}`, type, visibility: 'APPLICATION' };
  }

  async submit(submission: Submission): Promise<void> {
    await this.http.json('POST', `${CLUSTER_API}/apps`, { body: submission });
  }

  async report(id: string): Promise<ApplicationReport> {
    return (await this.http.json<{ app: ApplicationReport }>('GET', `${CLUSTER_API}/apps/${id}`)).app;
  }

  async list(query: Record<string, string> = {}): Promise<ApplicationReport[]> {
    const { apps } = await this.http.json<{ apps: { app?: ApplicationReport[] } | null }>(
      'GET',
      `${CLUSTER_API}/apps?${new URLSearchParams(query)}`,
    );
    return apps?.app ?? [];
  }

  async kill(id: string, diagnostics: string): Promise<void> {
    await this.http.json('PUT', `${CLUSTER_API}/apps/${id}/state`, { body: { state: 'KILLED', diagnostics } });
  }

  containers(id: string): Promise<ContainerLocation[]> {
    return this.http.json('GET', `${SPINDLE_API}/apps/${id}/containers`);
  }

  /** The application's report now and after each change, until it has ended. It outlasts a restart of the RM. */
  async *watch(id: string, signal?: AbortSignal): AsyncGenerator<ApplicationReport> {
    let after = 0;
    let lostAt: number | undefined;
    for (;;) {
      let news: ApplicationNews;
      try {
        news = await this.http.json('GET', `${SPINDLE_API}/apps/${id}/news?after=${after}`, {
          signal,
          timeoutMs: POLL_TIMEOUT_MS,
        });
      } catch (error) {
        if (codeOf(error) !== 'UNREACHABLE' || Date.now() - (lostAt ?? Date.now()) > MAX_OUTAGE_MS) throw error;
        if (lostAt === undefined) say(`${(error as Error).message} Waiting for it to come back.`);
        lostAt ??= Date.now();
        after = 0;
        await delay(RECONNECT_MS, undefined, { signal });
        continue;
      }
      [after, lostAt] = [news.version, undefined];
      yield news.app;
      if (hasEnded(news.app.state)) return;
    }
  }

  async ending(id: string, signal?: AbortSignal): Promise<ApplicationReport> {
    let last: ApplicationReport | undefined;
    for await (const report of this.watch(id, signal)) last = report;
    return last as ApplicationReport;
  }
}
