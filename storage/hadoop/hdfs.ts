import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, messageOf, SpindleError } from '../../protocol/errors.ts';
import { callHadoop, unreachable } from '../../protocol/hadoop/http.ts';
import { parseSize } from '../../protocol/units.ts';
import type { Content, FileStatus, FileSystem } from '../file-system.ts';
import type { HadoopConfiguration } from './configuration.ts';
import { explain, innerPath, type Query, WebHdfs } from './web-hdfs.ts';

/** Tries of a read that may fail in a row, with no byte gained. */
const READ_TRIES = 5;
const READ_PAUSE_MS = 200;

export interface HdfsStatus extends FileStatus {
  accessedAt: number;
}

interface WrittenStatus {
  pathSuffix: string;
  type: 'FILE' | 'DIRECTORY' | 'SYMLINK';
  length: number;
  modificationTime: number;
  accessTime: number;
  blockSize: number;
}

interface BlockLocation {
  offset: number;
  length: number;
  hosts: string[];
}

const statusOf = (path: string, written: WrittenStatus): HdfsStatus => ({
  path,
  isDirectory: written.type === 'DIRECTORY',
  size: written.length,
  modifiedAt: written.modificationTime,
  accessedAt: written.accessTime,
  blockSize: written.blockSize,
});

/** One HDFS, through WebHDFS. `root` is its scheme and authority. */
export class Hdfs implements FileSystem {
  private readonly web: WebHdfs;

  constructor(
    private readonly root: string,
    configuration: HadoopConfiguration,
  ) {
    this.web = new WebHdfs(root, configuration);
  }

  async status(path: string): Promise<HdfsStatus | undefined> {
    if (innerPath(path).includes(':')) return undefined; // no name in HDFS has one
    try {
      const reply = await this.web.json<{ FileStatus: WrittenStatus }>('GET', path, { op: 'GETFILESTATUS' });
      return statusOf(path, reply.FileStatus);
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
      throw error;
    }
  }

  async list(folder: string): Promise<HdfsStatus[]> {
    const { FileStatuses } = await this.web.json<{ FileStatuses: { FileStatus: WrittenStatus[] } }>('GET', folder, {
      op: 'LISTSTATUS',
    });
    const parent = this.root + innerPath(folder).replace(/\/$/, '');
    return FileStatuses.FileStatus.map((each) => {
      if (each.pathSuffix === '') throw notAFolder(folder);
      return statusOf(`${parent}/${each.pathSuffix}`, each);
    });
  }

  /** A read that breaks off goes on from where it was, so a lost DataNode or a long pause costs the task nothing. */
  async *read(path: string, start: number, length = Number.POSITIVE_INFINITY): AsyncGenerator<Uint8Array> {
    const end = start + length;
    let suspect: string | undefined;
    for (let offset = start, failures = 0; offset < end; ) {
      const query = { op: 'OPEN', offset, length: Number.isFinite(end) ? end - offset : undefined };
      let url: URL;
      try {
        url = await this.web.dataNodeFor('GET', path, { ...query, excludedatanodes: suspect });
      } catch (error) {
        if (/Offset=\d+ out of the range/.test(messageOf(error))) return;
        if (suspect === undefined) throw error;
        suspect = undefined; // it may be the only one that has the block
        continue;
      }
      try {
        for await (const chunk of await callHadoop(url, 'DataNode', { method: 'GET' })) {
          [offset, failures] = [offset + chunk.length, 0];
          yield chunk;
        }
        return;
      } catch (error) {
        const failure = error instanceof SpindleError ? explain(error, path) : unreachable(url, 'DataNode', error);
        if (codeOf(failure) !== 'UNREACHABLE') throw failure;
        if (++failures === READ_TRIES) throw lostDataNode(failure, path);
        suspect = url.hostname;
        await delay(READ_PAUSE_MS * 2 ** (failures - 1));
      }
    }
  }

  write(path: string, content: Content): Promise<void> {
    const { configuration } = this.web;
    // In HDFS, these two are the client's to choose.
    const replication = configuration.get('dfs.replication');
    const blocksize = parseSize(configuration.get('dfs.blocksize') ?? '');
    return this.send('PUT', path, { op: 'CREATE', overwrite: true, replication, blocksize }, content);
  }

  append(path: string, content: Content): Promise<void> {
    return this.send('POST', path, { op: 'APPEND' }, content);
  }

  async makeFolder(path: string): Promise<void> {
    await this.web.json('PUT', path, { op: 'MKDIRS' });
  }

  /** In two steps, because HDFS gives the same permission to every folder that one call makes. */
  async makePrivateFolder(path: string): Promise<void> {
    await this.makeFolder(path.slice(0, path.lastIndexOf('/')));
    await this.web.json('PUT', path, { op: 'MKDIRS', permission: '700' });
  }

  /** With OVERWRITE, a rename is POSIX's. Without it, HDFS moves a folder into one that exists. */
  async rename(from: string, to: string): Promise<void> {
    if (from !== to)
      await this.web.json('PUT', from, { op: 'RENAME', destination: innerPath(to), renameoptions: 'OVERWRITE' });
  }

  /** Resolves to false, and changes nothing, if there is a file at `to`. */
  async renameUnlessTaken(from: string, to: string): Promise<boolean> {
    return (await this.web.json<{ boolean: boolean }>('PUT', from, { op: 'RENAME', destination: innerPath(to) }))
      .boolean;
  }

  async remove(path: string): Promise<void> {
    await this.web.json('DELETE', path, { op: 'DELETE', recursive: true });
  }

  async removeIfEmpty(folder: string): Promise<void> {
    // HDFS would delete a file too.
    if ((await this.status(folder))?.isDirectory === false) throw notAFolder(folder);
    await this.web.json('DELETE', folder, { op: 'DELETE', recursive: false });
  }

  async markAccessed(path: string, time: number): Promise<void> {
    await this.web.json('PUT', path, { op: 'SETTIMES', accesstime: time });
  }

  /** The hosts of the block that holds most of each range. */
  async hosts(path: string, ranges: readonly { start: number; length: number }[]): Promise<string[][]> {
    const { BlockLocations } = await this.web.json<{ BlockLocations: { BlockLocation: BlockLocation[] } }>(
      'GET',
      path,
      {
        op: 'GETFILEBLOCKLOCATIONS',
      },
    );
    return ranges.map(({ start, length }) => {
      let best = { overlap: 0, hosts: [] as string[] };
      for (const block of BlockLocations.BlockLocation) {
        const overlap = Math.min(start + length, block.offset + block.length) - Math.max(start, block.offset);
        if (overlap > best.overlap) best = { overlap, hosts: block.hosts };
      }
      return best.hosts;
    });
  }

  private async send(method: string, path: string, query: Query, upload: Content): Promise<void> {
    const url = await this.web.dataNodeFor(method, path, query);
    try {
      (await callHadoop(url, 'DataNode', { method, upload })).resume();
    } catch (error) {
      throw codeOf(error) === 'UNREACHABLE' ? lostDataNode(error, path) : explain(error, path);
    }
  }
}

const notAFolder = (path: string) => new SpindleError('ENOTDIR', `${path} is a file, not a folder.`);

const lostDataNode = (cause: unknown, path: string) =>
  new SpindleError(
    'UNREACHABLE',
    `Cannot use ${path}. ${messageOf(cause)} This machine must reach the DataNodes by the names that the NameNode gives them.`,
    { cause },
  );
