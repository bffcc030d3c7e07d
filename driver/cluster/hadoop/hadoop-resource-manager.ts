import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, messageOf, SpindleError } from '../../../protocol/errors.ts';
import { plainDiagnostics } from '../../../protocol/hadoop/diagnostics.ts';
import { DRIVER_LOGS, type DriverLog } from '../../../protocol/hadoop/driver-logs.ts';
import {
  checkNames,
  HADOOP_ENV,
  type HadoopSpec,
  PACKAGES_HOLDER_LINK,
  toHadoopLaunch,
} from '../../../protocol/hadoop/launch.ts';
import { pauseAfter } from '../../../protocol/hadoop/pace.ts';
import { PACKAGES_LINK } from '../../../protocol/messages/application.ts';
import type { ApplicationReport, LocalResource } from '../../../protocol/messages/yarn.ts';
import { containerCommand, toEnv } from '../../../protocol/runtime.ts';
import type { Settings } from '../../../protocol/settings/settings.ts';
import { CLUSTER_API, hasEnded, type Launch, toContainerSpec } from '../../../protocol/yarn.ts';
import { configurationFile, type HadoopConfiguration, hadoopUser } from '../../../storage/hadoop/configuration.ts';
import { say } from '../../events/terminal.ts';
import type { ShippedFile } from '../../shipping/files.ts';
import { packageArchive } from '../../shipping/packages.ts';
import { type Cargo, type OutputReader, ResourceManagerClient, type Staged } from '../resource-manager.ts';
import { checksVirtualMemory, schedulerAddresses, webScheme } from '../yarn-site.ts';
import type { LogFile } from './aggregated-logs.ts';
import { copyFromMaster } from './driver-feed.ts';
import { HadoopRest } from './rest.ts';
import { nodeFor, runtimeArchive } from './runtime.ts';
import { Staging } from './staging.ts';

const POLL_MS = 1_000;
/** Hadoop gives every application a reason to wait. One that starts in this time has not really waited. */
const NORMAL_WAIT_MS = 3_000;

/** Hadoop's ResourceManager, over its REST API. Files go through HDFS, and Spindle and Node go with them. */
export class HadoopResourceManager extends ResourceManagerClient {
  readonly kind = 'hadoop';
  readonly http: HadoopRest;
  /** Ends the pause before the next poll, when we have reason to expect news. */
  private hurry = new AbortController();

  constructor(
    urls: readonly string[],
    private readonly version: string | undefined,
    private readonly configuration: HadoopConfiguration,
    private readonly settings: Settings,
  ) {
    super();
    this.http = new HadoopRest(urls);
  }

  async stage({ files, packages, bundle, usesSql }: Cargo): Promise<Staged> {
    const { configuration, settings } = this;
    if (!configurationFile('yarn-site.xml')) {
      throw new SpindleError(
        'NO_HADOOP_CONFIGURATION',
        `The ResourceManager at ${this.http.url} is Hadoop's. Point HADOOP_CONF_DIR at the folder with its core-site.xml, hdfs-site.xml and yarn-site.xml.`,
      );
    }
    checkNames(
      Object.keys({ ...settings.withPrefix('spark.executorEnv.'), ...settings.withPrefix('spark.yarn.appMasterEnv.') }),
      files.map(({ link }) => link),
    );
    const { files: nodeFiles, masterFlags, ...node } = nodeFor(settings);
    const staging = new Staging(configuration, settings);
    const staged = async (list: ShippedFile[]): Promise<Record<string, LocalResource>> =>
      Object.fromEntries(await Promise.all(list.map(async (file) => [file.link, await staging.stage(file)])));
    const held = new Map([...packages].map(([place, folder]) => [`${PACKAGES_LINK}/${place}`, folder]));
    const [resources, shared, own] = await Promise.all([
      runtimeArchive(settings.get('spindle.yarn.shipSql') ?? usesSql).then((archive) =>
        staged([archive, ...nodeFiles]),
      ),
      packageArchive(held).then((archives) =>
        staged([...files, ...archives.map((archive) => ({ ...archive, link: PACKAGES_HOLDER_LINK }))]),
      ),
      staged(bundle ? [bundle] : []),
    ]);
    await staging
      .prune(() => this.oldestRunningStart())
      .catch((error) => say(`Warning: old staged files stay for now. ${messageOf(error)}`));

    const spec: HadoopSpec = {
      schedulers: schedulerAddresses(configuration, new URL(this.http.url).hostname),
      webScheme: webScheme(configuration),
      countsAddressSpace: checksVirtualMemory(configuration, this.version),
      runtime: { ...node, resources },
    };
    const command = containerCommand('appmaster', spec.countsAddressSpace ? masterFlags : []);
    return { shared, bundle: own, containerSpec: (launch) => masterContainerSpec({ ...launch, command }, spec) };
  }

  override async report(id: string, signal?: AbortSignal): Promise<ApplicationReport> {
    const report = await super.report(id, signal).catch(async (error) => {
      if (codeOf(error) === 'HTTP_404') await this.checkIsActive(signal);
      else throw error;
      return super.report(id, signal); // it may have become active in between
    });
    let diagnostics = plainDiagnostics(report.diagnostics);
    if (report.state === 'FAILED' && report.launchTime === 0 && /queue/i.test(diagnostics)) {
      const queues = leafQueues(await this.http.json('GET', `${CLUSTER_API}/scheduler`, { signal }));
      diagnostics += `${diagnostics.endsWith('.') ? '' : '.'} Queues: ${queues.join(', ')}. Pick one with --queue.`;
    }
    return { ...report, diagnostics };
  }

  /** The application's logs. With `follow`, a file comes again whenever it has grown, with its new bytes. */
  async *logs(id: string, follow: boolean): AsyncGenerator<LogFile> {
    yield* (await this.logsOf(id)).all(follow);
  }

  async copyOutput(report: ApplicationReport, reader: OutputReader): Promise<void> {
    const { id, amRPCAddress, amContainerLogs, amHostHttpAddress } = report;
    const offsets = { stdout: 0, stderr: 0, progress: 0 };
    const isWhole =
      !!amRPCAddress && /:[1-9]\d*$/.test(amRPCAddress) && (await copyFromMaster(amRPCAddress, offsets, reader));
    this.hurry.abort();
    const container = /container_\w+/.exec(amContainerLogs ?? '')?.[0];
    if (isWhole || !container || !amHostHttpAddress) return;

    // The AM has died, or we cannot reach it. Its node has the same files.
    const logs = await this.logsOf(id);
    for (const file of DRIVER_LOGS) logs.skip(container, file, offsets[file]);
    const quotesStderr = report.state === 'FAILED' && report.diagnostics.includes('bytes of stderr');
    const isWanted = (name: string) => reader.files.includes(name as DriverLog) && !(quotesStderr && name === 'stderr');
    for await (const { state } of this.watch(id, reader.signal)) {
      for await (const { name, chunks } of logs.news([{ id: container, nodeHttpAddress: amHostHttpAddress }], isWanted))
        for await (const chunk of chunks) await reader.take(name as DriverLog, chunk);
      const why = logs.whyMissing(container);
      if (why && hasEnded(state) && report.launchTime > 0) throw new SpindleError('NO_LOGS', why);
    }
  }

  protected reporter(id: string, signal?: AbortSignal): () => Promise<ApplicationReport> {
    let last: ApplicationReport | undefined;
    let changedAt = Date.now();
    return async () => {
      if (last) {
        const { hurry } = this;
        const pauseMs = pauseAfter(Date.now() - changedAt, POLL_MS);
        await delay(pauseMs, undefined, { signal: AbortSignal.any([hurry.signal, ...(signal ? [signal] : [])]) }).catch(
          () => signal?.throwIfAborted(),
        );
        if (hurry.signal.aborted) [this.hurry, changedAt] = [new AbortController(), Date.now()];
      }
      const report = await this.report(id, signal);
      if (report.state !== last?.state) changedAt = Date.now();
      last = report;
      const isTooSoon = Date.now() - changedAt < NORMAL_WAIT_MS;
      // While the RM stores an attempt's failure, it shows that beside the state before. It is no reason for a wait.
      const isFailure = report.diagnostics.includes('AM Container for appattempt_');
      return report.state === 'ACCEPTED' && (isTooSoon || isFailure) ? { ...report, diagnostics: '' } : report;
    };
  }

  /** A restarted RM answers before it has read its applications back, and knows none of them meanwhile. */
  private async checkIsActive(signal?: AbortSignal): Promise<void> {
    type Info = { clusterInfo: { haState: string } };
    const { clusterInfo } = await this.http.json<Info>('GET', `${CLUSTER_API}/info`, { signal });
    if (clusterInfo.haState !== 'ACTIVE')
      throw new SpindleError('UNREACHABLE', `The ResourceManager at ${this.http.url} is starting.`);
  }

  private async logsOf(id: string) {
    const { ApplicationLogs } = await import('./application-logs.ts');
    return new ApplicationLogs(this, this.configuration, id);
  }

  private async oldestRunningStart(): Promise<number> {
    const states = 'NEW,NEW_SAVING,SUBMITTED,ACCEPTED,RUNNING';
    const running = await this.list({ user: hadoopUser(), applicationTypes: 'SPINDLE', states });
    return Math.min(...running.map(({ startedTime }) => startedTime));
  }
}

function masterContainerSpec(launch: Launch, spec: HadoopSpec) {
  const environment = { ...launch.environment, [HADOOP_ENV]: toEnv(spec) };
  const { secrets, ...rest } = toHadoopLaunch({ ...launch, environment }, spec.runtime);
  const entry = Object.entries(secrets).map(([key, value]) => ({ key, value: value.toString('base64') }));
  return { ...toContainerSpec(rest), credentials: { secrets: { entry } } };
}

/** The queues that take applications, in the reply of either of Hadoop's schedulers. */
function leafQueues(node: unknown): string[] {
  if (typeof node !== 'object' || node === null) return [];
  const { type, queueName } = node as { type?: string; queueName?: string };
  return queueName && /LeafQueueInfo$/.test(type ?? '') ? [queueName] : Object.values(node).flatMap(leafQueues);
}
