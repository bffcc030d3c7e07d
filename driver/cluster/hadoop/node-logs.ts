/** A container's logs while its NodeManager has them. */
import { codeOf, messageOf } from '../../../protocol/errors.ts';
import { callHadoop, readJson, redirectOf } from '../../../protocol/hadoop/http.ts';
import { KB } from '../../../protocol/units.ts';
import { NODE_API } from '../../../protocol/yarn.ts';
import { ByteReader } from './byte-reader.ts';
import { asUser } from './rest.ts';

const WHO = 'NodeManager';
/** Room for what is written between a listing and the read that follows it. */
const GROWTH_BYTES = 64 * KB;

/** Hadoop writes a list of one as the bare item. */
type Some<Item> = Item | Item[] | undefined;
type LogsInfo = { logAggregationType: string; containerLogInfo: Some<{ fileName: string; fileSize: string }> };

export class NodeLogs {
  constructor(
    private readonly origin: string,
    private readonly container: string,
  ) {}

  /** Sizes by file name. Empty if the node no longer has the logs. */
  async sizes(): Promise<Map<string, number>> {
    const url = this.url('');
    const reply = await this.get(url, 'application/json');
    const listing =
      reply && (await readJson<{ containerLogsInfo: Some<LogsInfo> } | LogsInfo[] | null>(reply, url, WHO));
    const infos = Array.isArray(listing) ? listing : [listing?.containerLogsInfo ?? []].flat();
    const files = infos.flatMap((info) => (info.logAggregationType === 'LOCAL' && info.containerLogInfo) || []);
    return new Map(files.map(({ fileName, fileSize }) => [fileName, Number(fileSize)]));
  }

  /** A file's bytes from `offset`, or undefined if it has gone. A node can only give the last so many. */
  async open(name: string, offset: number, size: number): Promise<AsyncIterable<Uint8Array> | undefined> {
    const last = offset === 0 ? Number.POSITIVE_INFINITY : size - offset + GROWTH_BYTES;
    const url = this.url(`/${encodeURIComponent(name)}${offset === 0 ? '' : `?size=-${last}`}`);
    const reply = await this.get(url, '*/*');
    if (!reply) return undefined;
    const input = new ByteReader(reply, `The log ${name} of ${this.container}`);
    let length = 0;
    for (let line = ''; line !== 'LogContents:'; line = await input.line())
      length = Number(/^LogLength:(\d+)/.exec(line)?.[1] ?? length);
    const start = Math.max(0, length - last);
    if (start > offset) {
      await input.close();
      return this.open(name, offset, 2 * length - size);
    }
    return (async function* () {
      try {
        await input.skip(Math.min(offset, length) - start);
        yield* input.stream(length - offset);
      } finally {
        await input.close();
      }
    })();
  }

  private url(rest: string): URL {
    return asUser(this.origin, `${NODE_API}/containers/${this.container}/logs${rest}`);
  }

  /** A node that has handed the logs over may send us on to a history server. */
  private async get(url: URL, accept: string) {
    try {
      const reply = await callHadoop(url, WHO, { method: 'GET', accept });
      return redirectOf(reply, url) ? undefined : reply;
    } catch (error) {
      // It wraps some of its 404s in a 500.
      if (codeOf(error) === 'HTTP_404' || /NotFoundException/.test(messageOf(error))) return undefined;
      throw error;
    }
  }
}
