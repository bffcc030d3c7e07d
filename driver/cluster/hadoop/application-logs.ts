import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, messageOf, SpindleError } from '../../../protocol/errors.ts';
import { CONTAINERS_LOG } from '../../../protocol/hadoop/driver-logs.ts';
import type { ContainerLocation } from '../../../protocol/messages/internal.ts';
import type { ApplicationReport } from '../../../protocol/messages/yarn.ts';
import { CLUSTER_API, hasEnded } from '../../../protocol/yarn.ts';
import type { HadoopConfiguration } from '../../../storage/hadoop/configuration.ts';
import { say } from '../../events/terminal.ts';
import type { ResourceManagerClient } from '../resource-manager.ts';
import { aggregatedLogs, type LogFile } from './aggregated-logs.ts';
import { NodeLogs } from './node-logs.ts';

const FOLLOW_MS = 1_000;

/** What Hadoop and the AM keep for themselves. */
const BOOKKEEPING = ['directory.info', 'launch_container.sh', 'prelaunch.out', CONTAINERS_LOG];

/** The logs of one application on Hadoop, from its nodes or from HDFS. No byte of a file is given twice. */
export class ApplicationLogs {
  /** By container and file name. */
  private readonly given = new Map<string, number>();
  /** Why the logs of some containers could not be had. */
  private readonly missing = new Map<string, string>();

  constructor(
    private readonly rm: ResourceManagerClient,
    private readonly configuration: HadoopConfiguration,
    private readonly id: string,
  ) {}

  /** Every log. With `follow`, what is added to them as well, until the application has ended. */
  async *all(follow: boolean): AsyncGenerator<LogFile> {
    for (;;) {
      const { state } = await this.rm.report(this.id);
      yield* this.news(await this.containers(), (name) => !BOOKKEEPING.includes(name));
      if (!follow || hasEnded(state)) break;
      await delay(FOLLOW_MS);
    }
    const reasons = [...this.missing].map(([container, why]) => `There are no logs of ${container}. ${why}`);
    if (this.given.size === 0)
      throw new SpindleError('NO_LOGS', reasons.join('\n') || `${this.id} has had no container, so it has no logs.`);
    for (const reason of reasons) say(reason);
  }

  /** Each AM's container, and after it those that it started. */
  private async containers(): Promise<ContainerLocation[]> {
    const { appAttempts } = await this.rm.http.json<{
      appAttempts: { appAttempt?: { containerId: string; nodeHttpAddress: string }[] } | null;
    }>('GET', `${CLUSTER_API}/apps/${this.id}/appattempts`);
    const masters = (appAttempts?.appAttempt ?? []).filter(({ containerId }) => containerId);
    const found: ContainerLocation[] = [];
    for (const { containerId: id, nodeHttpAddress } of masters) {
      found.push({ id, nodeHttpAddress });
      const whole = new ApplicationLogs(this.rm, this.configuration, this.id);
      for await (const { chunks } of whole.news([{ id, nodeHttpAddress }], (name) => name === CONTAINERS_LOG))
        found.push(
          ...(await text(chunks))
            .split('\n')
            .slice(0, -1)
            .map((line) => JSON.parse(line)),
        );
    }
    return found;
  }

  /** Counts the start of a file as given, because the caller got it elsewhere. */
  skip(container: string, name: string, length: number): void {
    this.given.set(`${container}/${name}`, length);
  }

  whyMissing(container: string): string | undefined {
    return this.missing.get(container);
  }

  /** What has not been given yet. A node deletes its logs only once they are in HDFS, so it is asked first. */
  async *news(containers: ContainerLocation[], isWanted: (name: string) => boolean): AsyncGenerator<LogFile> {
    this.missing.clear();
    for (const container of containers) {
      try {
        if (!(yield* this.fromNode(container, isWanted)))
          this.missing.set(container.id, 'Its node has none, and HDFS has none in TFile format.');
      } catch (error) {
        if (codeOf(error) !== 'UNREACHABLE') throw error;
        this.missing.set(container.id, messageOf(error));
      }
    }
    if (this.missing.size > 0) yield* this.fromHdfs(await this.rm.report(this.id), isWanted);
  }

  /** Returns whether the node had them all. */
  private async *fromNode(
    { id: container, nodeHttpAddress }: ContainerLocation,
    isWanted: (name: string) => boolean,
  ): AsyncGenerator<LogFile, boolean> {
    const node = new NodeLogs(`${new URL(this.rm.http.url).protocol}//${nodeHttpAddress}`, container);
    const sizes = await node.sizes();
    for (const [name, size] of [...sizes].filter(([each]) => isWanted(each)).sort()) {
      const offset = this.given.get(`${container}/${name}`) ?? 0;
      this.skip(container, name, offset);
      if (size <= offset) continue;
      const chunks = await node.open(name, offset, size);
      if (!chunks) return false;
      yield* this.offer({ container, name, chunks }, offset);
    }
    return sizes.size > 0;
  }

  private async *fromHdfs(report: ApplicationReport, isWanted: (name: string) => boolean): AsyncGenerator<LogFile> {
    const sought = new Set(this.missing.keys());
    for await (const file of aggregatedLogs(this.configuration, report)) {
      if (!sought.has(file.container)) continue;
      this.missing.delete(file.container);
      if (isWanted(file.name)) yield* this.offer(file, 0);
    }
  }

  /** `start` is where in the file its chunks begin. */
  private async *offer({ container, name, chunks }: LogFile, start: number): AsyncGenerator<LogFile> {
    const { given } = this;
    const key = `${container}/${name}`;
    given.set(key, given.get(key) ?? 0);
    const fresh = (async function* () {
      let at = start;
      for await (const chunk of chunks) {
        const known = Math.max(0, (given.get(key) as number) - at);
        at += chunk.length;
        if (known >= chunk.length) continue;
        given.set(key, at);
        yield chunk.subarray(known);
      }
    })();
    yield { container, name, chunks: fresh };
    for await (const _ of fresh);
  }
}
