import { randomUUID } from 'node:crypto';
import { createReadStream, statSync } from 'node:fs';
import { basename } from 'node:path';
import { codeOf, messageOf, SpindleError } from '../../../protocol/errors.ts';
import type { LocalResource } from '../../../protocol/messages/yarn.ts';
import type { Settings } from '../../../protocol/settings/settings.ts';
import { formatBytes, MB } from '../../../protocol/units.ts';
import { qualify } from '../../../storage/file-system.ts';
import { type HadoopConfiguration, hadoopHome } from '../../../storage/hadoop/configuration.ts';
import { Hdfs, type HdfsStatus } from '../../../storage/hadoop/hdfs.ts';
import { defaultHdfs, HDFS_URL } from '../../../storage/hadoop/name-nodes.ts';
import { say } from '../../events/terminal.ts';
import type { ShippedFile } from '../../shipping/files.ts';
import { contentHash } from '../content-hash.ts';

/** A file's last use is recorded this coarsely, so that most submissions write nothing. */
const MARK_MS = 3_600_000;
/** An upload of this size takes long enough to be worth a word. */
const LARGE = 16 * MB;

/**
 * A user's staged files in HDFS, each named by its content. A NodeManager caches a file by its path and time, so
 * a file is never replaced: each node then fetches it once, for all of the user's applications.
 */
export class Staging {
  private readonly root: string;
  private readonly folder: string;
  private readonly hdfs: Hdfs;
  private readonly used = new Set<string>();
  private listing: Promise<HdfsStatus[]> | undefined;

  constructor(
    configuration: HadoopConfiguration,
    private readonly settings: Settings,
  ) {
    const [, scheme, authority, path] = HDFS_URL.exec(qualify(`${hadoopHome(settings)}/staging`, '/', settings)) ?? [];
    if (!scheme) {
      const written = settings.get('spark.yarn.stagingDir');
      throw new SpindleError('BAD_SETTING', `spark.yarn.stagingDir is "${written}", but must be an hdfs:// folder.`);
    }
    // The nodes get its whole name.
    this.root = authority ? `${scheme}://${authority}` : defaultHdfs(configuration);
    this.folder = this.root + path;
    this.hdfs = new Hdfs(this.root, configuration);
  }

  async stage(file: ShippedFile): Promise<LocalResource> {
    const [hash, listing] = await Promise.all([contentHash(file.path), this.list()]);
    // Hadoop unpacks by suffix, and Node loads by it.
    const suffix = /(\.tar)?\.\w{1,10}$/i.exec(basename(file.path))?.[0] ?? '';
    const path = `${this.folder}/${hash}${suffix}`;
    this.used.add(path);
    const found = listing.find((each) => each.path === path);
    const { size, modifiedAt } = found && (await this.keep(found)) ? found : await this.upload(file, path);
    const resource = this.root + path.slice(this.root.length).split('/').map(encodeURIComponent).join('/');
    return { resource, type: file.type, visibility: 'PRIVATE', size, timestamp: modifiedAt };
  }

  /** Removes what has not been used for long. What a running application may yet localise stays. */
  async prune(oldestRunningStart: () => Promise<number>): Promise<void> {
    const isOlder = (file: HdfsStatus, time: number) => Math.max(file.accessedAt, file.modifiedAt) + MARK_MS < time;
    const expiry = Date.now() - this.settings.get('spindle.yarn.stagingRetention');
    const stale = (await this.list()).filter((file) => !this.used.has(file.path) && isOlder(file, expiry));
    if (stale.length === 0) return;
    const limit = Math.min(expiry, (await oldestRunningStart()) - MARK_MS);
    for (const { path } of stale) {
      const now = await this.hdfs.status(path); // another submission may just have marked it
      if (now && isOlder(now, limit)) await this.hdfs.remove(path);
    }
  }

  private list(): Promise<HdfsStatus[]> {
    this.listing ??= this.hdfs
      .list(this.folder)
      .catch(async (error) => {
        if (codeOf(error) !== 'ENOENT') throw error;
        await this.hdfs.makePrivateFolder(this.folder);
        return [];
      })
      .catch((cause) => {
        if (codeOf(cause) !== 'EACCES') throw cause;
        const advice = 'Have your home folder in HDFS made, or point spark.yarn.stagingDir at one that you may write.';
        throw new SpindleError('STAGING_NOT_WRITABLE', `Cannot stage the application. ${messageOf(cause)} ${advice}`);
      });
    return this.listing;
  }

  /** Resolves to false if the file has just been pruned. */
  private async keep({ path, accessedAt }: HdfsStatus): Promise<boolean> {
    try {
      if (Date.now() - accessedAt > MARK_MS) await this.hdfs.markAccessed(path, Date.now());
      return true;
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return false;
      throw error;
    }
  }

  private async upload({ path: source }: ShippedFile, path: string): Promise<HdfsStatus> {
    const { hdfs } = this;
    const { size } = statSync(source);
    if (size >= LARGE)
      say(`Uploading ${source} (${formatBytes(size)}) to ${this.folder}, where it is kept for next time.`);
    const draft = `${this.folder}/.${randomUUID()}`;
    await hdfs.write(draft, createReadStream(source, { highWaterMark: MB }));
    if (!(await hdfs.renameUnlessTaken(draft, path))) await hdfs.remove(draft);
    const status = await hdfs.status(path);
    if (!status) throw new SpindleError('HDFS_ERROR', `HDFS did not rename ${draft} to ${path}.`);
    return status;
  }
}
