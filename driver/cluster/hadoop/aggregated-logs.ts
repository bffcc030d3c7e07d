/** The logs that NodeManagers move to HDFS when an application ends, where `yarn.log-aggregation-enable` is on. */
import { CONTAINER_ID } from '../../../protocol/ids.ts';
import type { ApplicationReport } from '../../../protocol/messages/yarn.ts';
import type { HadoopConfiguration } from '../../../storage/hadoop/configuration.ts';
import { Hdfs } from '../../../storage/hadoop/hdfs.ts';
import { HDFS_URL } from '../../../storage/hadoop/name-nodes.ts';
import type { ByteReader } from './byte-reader.ts';
import { readTFile } from './tfile.ts';

export interface LogFile {
  container: string;
  name: string;
  /** To be read to its end, or not at all, before the next file is asked for. */
  chunks: AsyncIterable<Uint8Array>;
}

/** Java's `writeUTF`. */
const readName = async (input: ByteReader) => (await input.take((await input.take(2)).readUInt16BE())).toString();

export async function* aggregatedLogs(
  configuration: HadoopConfiguration,
  { id, user }: ApplicationReport,
): AsyncGenerator<LogFile> {
  const written = configuration.get('yarn.nodemanager.remote-app-log-dir') ?? '/tmp/logs';
  const suffix = configuration.get('yarn.nodemanager.remote-app-log-dir-suffix') ?? 'logs';
  const base = written.startsWith('/') ? `${configuration.defaultFileSystem?.replace(/\/$/, '')}${written}` : written;
  const [, scheme, authority] = HDFS_URL.exec(base) ?? [];
  if (!scheme) return;
  const hdfs = new Hdfs(`${scheme}://${authority}`, configuration);

  // Hadoop 3.3 began to spread applications over buckets.
  for (const place of [`bucket-${suffix}-tfile/${id.slice(-4)}`, `${suffix}-tfile`, suffix]) {
    const folder = `${base.replace(/\/$/, '')}/${user}/${place}/${id}`;
    if (!(await hdfs.status(folder))) continue;
    for (const file of (await hdfs.list(folder)).filter(({ path }) => !path.endsWith('.tmp'))) {
      for await (const { key, value } of readTFile(hdfs, file)) {
        const container = key.subarray(2).toString();
        while (CONTAINER_ID.test(container) && !(await value.isAtEnd())) {
          const name = await readName(value);
          const chunks = value.stream(Number(await readName(value)));
          yield { container, name, chunks };
          for await (const _ of chunks);
        }
      }
    }
  }
}
