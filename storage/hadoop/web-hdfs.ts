/** WebHDFS calls to one file system: it finds the active NameNode, and words what goes wrong. */
import type { IncomingMessage } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, messageOf, SpindleError } from '../../protocol/errors.ts';
import { callHadoop, RemoteError, readJson, redirectOf } from '../../protocol/hadoop/http.ts';
import { type HadoopConfiguration, hadoopUser } from './configuration.ts';
import { HDFS_URL, nameNodeOrigins } from './name-nodes.ts';

export type Query = { op: string } & Record<string, string | number | boolean | undefined>;

/** Long enough for a failover, or for a restarted NameNode to leave safe mode. */
const PATIENCE_MS = 60_000;
const FIRST_PAUSE_MS = 100;
const LAST_PAUSE_MS = 2_000;

const NOT_ACTIVE = ['StandbyException', 'ObserverRetryOnActiveException', 'RetriableException'];

export class WebHdfs {
  private readonly origins: string[];
  private active = 0;
  /** A NameNode that has never answered is more likely a wrong address than a passing outage. */
  private hasAnswered = false;

  constructor(
    private readonly root: string,
    readonly configuration: HadoopConfiguration,
  ) {
    configuration.refuseKerberos();
    if (configuration.get('dfs.webhdfs.enabled')?.toLowerCase() === 'false') {
      throw new SpindleError(
        'WEBHDFS_DISABLED',
        'Spindle reaches HDFS through WebHDFS, and dfs.webhdfs.enabled is false in hdfs-site.xml. Set it to true, on the cluster too.',
      );
    }
    this.origins = nameNodeOrigins(root, configuration);
  }

  /** An operation that the NameNode answers itself. `path` is qualified. */
  json<Reply>(method: string, path: string, query: Query): Promise<Reply> {
    return this.ask(method, path, query, (reply, url) => readJson<Reply>(reply, url, 'NameNode'));
  }

  /** Where a read or a write of the file's bytes is to go. */
  dataNodeFor(method: string, path: string, query: Query): Promise<URL> {
    return this.ask(method, path, { ...query, noredirect: true }, async (reply, url) => {
      const location =
        redirectOf(reply, url) ?? (await readJson<{ Location: string }>(reply, url, 'NameNode')).Location;
      return new URL(location);
    });
  }

  private async ask<Reply>(
    method: string,
    path: string,
    query: Query,
    read: (reply: IncomingMessage, url: URL) => Promise<Reply>,
  ): Promise<Reply> {
    const deadline = Date.now() + PATIENCE_MS;
    for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LAST_PAUSE_MS)) {
      const failures: string[] = [];
      for (const index of this.origins.map((_, step) => (this.active + step) % this.origins.length)) {
        const url = operationUrl(this.origins[index], path, query);
        try {
          const reply = await read(await callHadoop(url, 'NameNode', { method }), url);
          [this.active, this.hasAnswered] = [index, true];
          return reply;
        } catch (error) {
          const exception = error instanceof RemoteError ? error.exception : undefined;
          if (exception) this.hasAnswered = true;
          if (codeOf(error) === 'UNREACHABLE') failures.push(messageOf(error));
          else if (NOT_ACTIVE.includes(exception ?? '')) failures.push(`${url.origin} says: ${messageOf(error)}`);
          else throw exception ? explain(error, path) : this.notWebHdfs(error, url);
        }
      }
      if (!this.hasAnswered || Date.now() > deadline)
        throw new SpindleError('UNREACHABLE', `Cannot use ${path}. ${failures.join(' ')} ${this.addressAdvice()}`);
      await delay(pause);
    }
  }

  private notWebHdfs(error: unknown, url: URL): unknown {
    if (!['HTTP_404', 'HTTP_405', 'BAD_REPLY'].includes(codeOf(error) ?? '')) return error;
    return new SpindleError(
      'WEBHDFS_DISABLED',
      `${url.origin} does not serve WebHDFS, through which Spindle reaches HDFS (${messageOf(error)}). If it is the NameNode's web address, set dfs.webhdfs.enabled to true there. ${this.addressAdvice()}`,
    );
  }

  private addressAdvice(): string {
    return this.root.startsWith('hdfs:')
      ? "The NameNode's web address comes from dfs.namenode.http-address in the hdfs-site.xml of HADOOP_CONF_DIR; without that, write webhdfs://HOST:9870/path."
      : "A webhdfs:// path takes the NameNode's web port, usually 9870.";
  }
}

/** The path within its file system. */
export const innerPath = (qualified: string): string => (HDFS_URL.exec(qualified) as RegExpExecArray)[3] || '/';

function operationUrl(origin: string, path: string, query: Query): URL {
  const parameters = Object.entries({ ...query, 'user.name': hadoopUser() }).flatMap(([name, value]) =>
    value === undefined ? [] : [`${name}=${encodeURIComponent(value)}`],
  );
  const escaped = innerPath(path).split('/').map(encodeURIComponent).join('/');
  return new URL(`${origin}/webhdfs/v1${escaped}?${parameters.join('&')}`);
}

/** A refusal in our terms. It has the code that the same trouble has on a local disk, where there is one. */
export function explain(error: unknown, path: string): unknown {
  if (!(error instanceof RemoteError)) return error;
  const [reason] = error.message.split('\n');
  const as = (code: string, message: string) => new SpindleError(code, message, { cause: error });
  if (error.exception === 'FileNotFoundException') return as('ENOENT', `HDFS cannot find ${path}: ${reason}`);
  if (/is not a directory/.test(reason)) return as('ENOTDIR', `Cannot use ${path}: a part of it is a file.`);
  if (error.exception === 'AccessControlException')
    return as('EACCES', `HDFS refuses ${path}. ${reason}. To act as another user, set HADOOP_USER_NAME.`);
  return as('HDFS_ERROR', `HDFS refuses ${path}: ${reason}`);
}
