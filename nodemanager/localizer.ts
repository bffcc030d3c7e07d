import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { mkdir, rename, rm, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { messageOf } from '../protocol/errors.ts';
import type { HttpClient } from '../protocol/http/client.ts';
import type { LocalResource } from '../protocol/messages/yarn.ts';
import { SPINDLE_API } from '../protocol/yarn.ts';
import { unpack } from '../storage/archive.ts';

interface Source {
  /** Changes whenever the content does. */
  identity: string;
  name: string;
  open(): Promise<Readable>;
}

/** Brings containers' files to this node, once for each content. */
export class Localizer {
  private readonly underway = new Map<string, Promise<void>>();

  constructor(
    private readonly cache: string,
    private readonly rm: HttpClient,
  ) {}

  /** The path of the file, or of the unpacked archive, in the cache. Its last part is `link`. */
  async localize(link: string, resource: LocalResource): Promise<string> {
    try {
      const source = await this.locate(resource.resource);
      const key = createHash('sha256').update(`${link}/${resource.type} ${source.identity}`).digest('hex');
      const entry = join(this.cache, key);
      if (!existsSync(entry)) {
        const fetching = this.underway.get(key) ?? this.fetch(source, resource.type !== 'FILE', entry, link);
        this.underway.set(key, fetching);
        await fetching.finally(() => this.underway.delete(key));
      }
      return join(entry, link);
    } catch (cause) {
      throw new Error(`Cannot localise ${resource.resource}: ${messageOf(cause)}`, { cause });
    }
  }

  private async locate(url: string): Promise<Source> {
    const upload = /^spindle:([0-9a-f]{64})\/([^/]+)$/.exec(url);
    if (upload) {
      const open = () => this.rm.stream('GET', `${SPINDLE_API}/uploads/${upload[1]}`);
      return { identity: url, name: basename(decodeURIComponent(upload[2])), open };
    }
    if (!url.startsWith('file:')) throw new Error('a resource must be a file: URL or an upload.');
    const path = fileURLToPath(url);
    const { size, mtimeMs } = await stat(path);
    return { identity: `${path} ${size} ${mtimeMs}`, name: basename(path), open: async () => createReadStream(path) };
  }

  /** The entry appears whole or not at all. */
  private async fetch(source: Source, isArchive: boolean, entry: string, link: string): Promise<void> {
    const draft = join(this.cache, `.${randomUUID()}`);
    try {
      await mkdir(draft, { recursive: true });
      const file = join(draft, isArchive ? `${link}.${source.name}` : link);
      await pipeline(await source.open(), createWriteStream(file, { mode: 0o555 }));
      if (isArchive) {
        await unpack(file, join(draft, link));
        await rm(file);
      }
      await rename(draft, entry);
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  }
}
