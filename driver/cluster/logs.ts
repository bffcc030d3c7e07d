import { createReadStream, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { SpindleError } from '../../protocol/errors.ts';
import { Home } from '../../protocol/home.ts';
import { HttpClient } from '../../protocol/http/client.ts';
import { PROGRESS_LOG } from '../../protocol/messages/application.ts';
import { NODE_API } from '../../protocol/yarn.ts';
import { findResourceManager } from './locate.ts';

interface LogFile {
  container: string;
  name: string;
  open(): Promise<AsyncIterable<Buffer>>;
}

async function* onNodes(id: string): AsyncGenerator<LogFile> {
  const rm = await findResourceManager();
  if (!rm) throw new SpindleError('NO_LOGS', `This machine has no logs of ${id}, and no cluster is configured.`);
  for (const { id: container, nodeHttpAddress } of await rm.containers(id)) {
    const node = new HttpClient(nodeHttpAddress, 'NodeManager', rm.token);
    const route = `${NODE_API}/containers/${container}/logs`;
    const { containerLogsInfo } = await node.json<{ containerLogsInfo: { containerLogInfo: { fileName: string }[] } }>(
      'GET',
      route,
    );
    for (const { fileName: name } of containerLogsInfo.containerLogInfo)
      yield { container, name, open: () => node.stream('GET', `${route}/${name}`) };
  }
}

function* onThisMachine(folder: string): Generator<LogFile> {
  for (const container of readdirSync(folder).sort()) {
    for (const name of readdirSync(join(folder, container)).sort())
      yield { container, name, open: async () => createReadStream(join(folder, container, name)) };
  }
}

/** Prints every log file that is not empty, under a heading. */
export async function printLogs(id: string, output: Writable): Promise<void> {
  const folder = new Home().applicationLogs(id);
  async function* text() {
    for await (const { container, name, open } of existsSync(folder) ? onThisMachine(folder) : onNodes(id)) {
      let heading = `==> ${container}/${name} <==\n`;
      for await (const chunk of name === PROGRESS_LOG ? [] : await open()) {
        yield* [heading, chunk];
        heading = '';
      }
      if (!heading) yield '\n';
    }
  }
  await pipeline(text(), output, { end: false });
}
