import { codeOf, messageOf, SpindleError } from '../../../protocol/errors.ts';
import { callHadoop, readJson, redirectOf } from '../../../protocol/hadoop/http.ts';
import { hadoopUser } from '../../../storage/hadoop/configuration.ts';
import type { RestClient } from '../resource-manager.ts';

const WHO = 'ResourceManager';

export function asUser(origin: string, path: string): URL {
  const url = new URL(path, origin);
  url.searchParams.set('user.name', hadoopUser());
  return url;
}

/** The REST API of whichever of Hadoop's ResourceManagers is active. */
export class HadoopRest implements RestClient {
  /** The one that answered last. */
  url: string;

  constructor(private readonly origins: readonly string[]) {
    [this.url] = origins;
  }

  async json<Reply>(method: string, path: string, options?: { body?: unknown; signal?: AbortSignal }): Promise<Reply> {
    const failures: string[] = [];
    // A standby names the active one, which then joins the walk.
    const origins = new Set([this.url, ...this.origins]);
    for (const origin of origins) {
      const url = asUser(origin, path);
      try {
        const reply = await callHadoop(url, WHO, { method, ...options });
        if ((reply.statusCode as number) < 300 && !reply.headers.refresh) {
          this.url = origin;
          return await readJson(reply, url, WHO);
        }
        origins.add(redirectOf(reply.resume(), url)?.origin ?? origin);
        failures.push(`The ${WHO} at ${origin} is a standby.`);
      } catch (error) {
        if (codeOf(error) !== 'UNREACHABLE' && codeOf(error) !== 'HTTP_503') throw error;
        failures.push(messageOf(error));
      }
    }
    throw new SpindleError('UNREACHABLE', failures.join(' '));
  }
}
