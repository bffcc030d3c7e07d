import { createReadStream, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, messageOf, SpindleError } from '../../protocol/errors.ts';
import { Home } from '../../protocol/home.ts';
import { PROGRESS_LOG } from '../../protocol/messages/application.ts';
import type { ContainerListing, LogFile } from '../../protocol/messages/internal.ts';
import { hasEnded, SPINDLE_API } from '../../protocol/yarn.ts';
import { say } from '../events/terminal.ts';
import type { HadoopResourceManager } from './hadoop/hadoop-resource-manager.ts';
import { findResourceManager } from './locate.ts';
import type { ResourceManagerClient } from './resource-manager.ts';
import { SpindleResourceManager } from './spindle-resource-manager.ts';

const FOLLOW_MS = 250;

/** Some bytes of one container's log file. */
type Piece = [container: string, file: string, bytes: Uint8Array];

/** The RM reads each log from its node, or from its own copy if the node is gone. */
async function* fromCluster(rm: SpindleResourceManager, id: string, follow: boolean): AsyncGenerator<Piece> {
  const read = new Map<string, number>();
  const finished = new Set<string>();
  async function* news(): AsyncGenerator<Piece> {
    for (const { id: container, state } of await rm.http.json<ContainerListing[]>(
      'GET',
      `${SPINDLE_API}/apps/${id}/containers`,
    )) {
      const logs = `${SPINDLE_API}/containers/${container}/logs`;
      for (const { fileName, fileSize } of finished.has(container) ? [] : await rm.http.json<LogFile[]>('GET', logs)) {
        const route = `${logs}/${fileName}`;
        let offset = read.get(route) ?? 0;
        if (fileSize <= offset || fileName === PROGRESS_LOG) continue;
        for await (const bytes of await rm.http.stream('GET', `${route}?offset=${offset}`)) {
          read.set(route, (offset += bytes.length));
          yield [container, fileName, bytes];
        }
      }
      if (state === 'COMPLETE') finished.add(container);
    }
  }
  for (let isLost = false; ; await delay(FOLLOW_MS)) {
    try {
      const isLast = !follow || hasEnded((await rm.report(id)).state);
      yield* news();
      if (isLast) return;
      isLost = false;
    } catch (error) {
      if (!follow || !/^(UNREACHABLE|ECONNRESET)/.test(codeOf(error) ?? '')) throw error;
      if (!isLost) say(`${messageOf(error)} Waiting for it to come back.`);
      isLost = true;
    }
  }
}

async function* fromHadoop(rm: HadoopResourceManager, id: string, follow: boolean): AsyncGenerator<Piece> {
  for await (const { container, name, chunks } of rm.logs(id, follow))
    for await (const bytes of chunks) yield [container, name, bytes];
}

async function* fromFolder(folder: string): AsyncGenerator<Piece> {
  for (const container of readdirSync(folder).sort()) {
    for (const file of readdirSync(join(folder, container)).sort()) {
      if (file === PROGRESS_LOG) continue;
      for await (const bytes of createReadStream(join(folder, container, file))) yield [container, file, bytes];
    }
  }
}

/** As `tail` does for several files. */
async function* underHeadings(pieces: AsyncIterable<Piece>): AsyncGenerator<string | Uint8Array> {
  let last = '';
  for await (const [container, file, bytes] of pieces) {
    const heading = `==> ${container}/${file} <==\n`;
    if (heading !== last) yield last ? `\n${heading}` : heading;
    last = heading;
    yield bytes;
  }
}

/** The configured RM, if it knows the application. That of an embedded cluster is long gone. */
async function keeperOf(id: string, hasLocalLogs: boolean): Promise<ResourceManagerClient | undefined> {
  try {
    const rm = await findResourceManager();
    await rm?.report(id);
    return rm;
  } catch (error) {
    if (hasLocalLogs && (codeOf(error) === 'UNREACHABLE' || codeOf(error) === 'HTTP_404')) return undefined;
    throw error;
  }
}

/** Prints every log file that is not empty, under a heading. With `follow`, it goes on until the application ends. */
export async function printLogs(id: string, output: Writable, { follow = false } = {}): Promise<void> {
  const folder = new Home().applicationLogs(id);
  const rm = await keeperOf(id, existsSync(folder));
  if (!rm && !existsSync(folder))
    throw new SpindleError('NO_LOGS', `This machine has no logs of ${id}, and no cluster is configured.`);
  const pieces = !rm
    ? fromFolder(folder)
    : rm instanceof SpindleResourceManager
      ? fromCluster(rm, id, follow)
      : fromHadoop(rm as HadoopResourceManager, id, follow);
  await pipeline(underHeadings(pieces), output, { end: false });
}
