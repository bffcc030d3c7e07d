import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream, existsSync, renameSync, utimesSync } from 'node:fs';
import { mkdir, rename, rm, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { codeOf, messageOf } from '../protocol/errors.ts';
import type { HttpClient } from '../protocol/http/client.ts';
import { HttpError } from '../protocol/http/errors.ts';
import type { LocalResource } from '../protocol/messages/yarn.ts';
import { SPINDLE_API } from '../protocol/yarn.ts';
import { unpack } from '../storage/archive.ts';
import { type Retention, removeTree, sweep } from '../storage/retention.ts';
import type { Account } from './account.ts';

const RETRY_MS = 500;

interface Source {
  /** Changes whenever the content does. */
  identity: string;
  name: string;
  /** `isWanted` says whether any container still waits for it. */
  copyTo(file: string, isWanted: () => boolean): Promise<void>;
}

const target = (file: string) => createWriteStream(file, { mode: 0o555 });

/** Brings containers' files to this node, once for each content. */
export class Localizer {
  private readonly underway = new Map<string, Promise<void>>();
  /** The entries that each container uses. */
  private readonly users = new Map<string, Set<string>>();

  constructor(
    private readonly cache: string,
    private readonly rm: HttpClient,
    private readonly account: Account | undefined,
  ) {}

  /** The path of the file, or of the unpacked archive, in the cache. Its last part is `link`. It stays until `release`. */
  async localize(containerId: string, link: string, resource: LocalResource): Promise<string> {
    const used = this.users.get(containerId) ?? new Set();
    this.users.set(containerId, used);
    try {
      const source = await this.locate(resource.resource);
      const key = createHash('sha256').update(`${link}/${resource.type} ${source.identity}`).digest('hex');
      const entry = join(this.cache, key);
      used.add(key);
      if (existsSync(entry)) {
        utimesSync(entry, new Date(), new Date());
      } else {
        const fetching = this.underway.get(key) ?? this.fetch(source, resource.type !== 'FILE', key, link);
        this.underway.set(key, fetching);
        await fetching.finally(() => this.underway.delete(key));
      }
      return join(entry, link);
    } catch (cause) {
      throw new Error(`Cannot localise ${resource.resource}: ${messageOf(cause)}`, { cause });
    }
  }

  release(containerId: string): void {
    this.users.delete(containerId);
  }

  cleanUp(limits: Pick<Retention, 'maxAgeMs' | 'maxBytes'>): Promise<string[]> {
    return sweep(this.cache, {
      ...limits,
      inUse: (name) => name.startsWith('.') || this.isUsed(name),
      // Out of the way at once, so that no container is given half of it.
      remove: (path) => {
        const doomed = join(this.cache, `.${randomUUID()}`);
        renameSync(path, doomed);
        return removeTree(doomed);
      },
    });
  }

  private isUsed(key: string): boolean {
    return [...this.users.values()].some((keys) => keys.has(key));
  }

  private async locate(url: string): Promise<Source> {
    const upload = /^spindle:([0-9a-f]{64})\/([^/]+)$/.exec(url);
    if (upload) {
      const copyTo = (file: string, isWanted: () => boolean) => this.download(upload[1], file, isWanted);
      return { identity: url, name: basename(decodeURIComponent(upload[2])), copyTo };
    }
    if (!url.startsWith('file:')) throw new Error('a resource must be a file: URL or an upload.');
    const path = fileURLToPath(url);
    const stats = await stat(path);
    if (!stats.isFile()) throw new Error('it is not a plain file.');
    const copyTo = (file: string) => this.copy(path, file);
    return { identity: `${path} ${stats.size} ${stats.mtimeMs}`, name: basename(path), copyTo };
  }

  /** Outlasts a restart of the RM. */
  private async download(hash: string, file: string, isWanted: () => boolean): Promise<void> {
    for (;;) {
      try {
        return await pipeline(await this.rm.stream('GET', `${SPINDLE_API}/uploads/${hash}`), target(file));
      } catch (error) {
        const isOutage = !(error instanceof HttpError) && /^(UNREACHABLE|UND_ERR|ECONNRESET)/.test(codeOf(error) ?? '');
        if (!isOutage || !isWanted()) throw error;
      }
      await rm(file, { force: true });
      await delay(RETRY_MS);
    }
  }

  /** With the containers' own rights, or a root NodeManager would hand them any file, such as the cluster's token. */
  private async copy(path: string, file: string): Promise<void> {
    if (!this.account) return pipeline(createReadStream(path), target(file));
    const { uid, gid } = this.account;
    const reader = execa('cat', ['--', path], { uid, gid, cwd: '/', buffer: { stdout: false }, reject: false });
    await pipeline(reader.stdout, target(file));
    const { failed, stderr } = await reader;
    if (failed) throw new Error(`${this.account.name} cannot read it (${stderr}).`);
  }

  /** The entry appears whole or not at all. */
  private async fetch(source: Source, isArchive: boolean, key: string, link: string): Promise<void> {
    const draft = join(this.cache, `.${randomUUID()}`);
    try {
      await mkdir(draft, { recursive: true });
      const file = join(draft, isArchive ? `${link}.${source.name}` : link);
      await source.copyTo(file, () => this.isUsed(key));
      if (isArchive) {
        await unpack(file, join(draft, link));
        await rm(file);
      }
      await rename(draft, join(this.cache, key));
    } finally {
      await removeTree(draft);
    }
  }
}
