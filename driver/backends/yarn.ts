import { existsSync, realpathSync } from 'node:fs';
import type { Server } from 'node:net';
import { join } from 'node:path';
import type { ModuleRoot } from '../../core/closure/modules.ts';
import { type MemoryPlan, planMemory } from '../../core/memory-plan.ts';
import { newSecret } from '../../protocol/auth.ts';
import { channelServer, connectChannel } from '../../protocol/channel.ts';
import { SpindleError } from '../../protocol/errors.ts';
import { type Address, listen } from '../../protocol/listen.ts';
import {
  type DriverToMaster,
  type MasterToDriver,
  PACKAGES_LINK,
  type Verdict,
} from '../../protocol/messages/application.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import type { ClientMode, MasterChannel } from '../cluster/client-mode.ts';
import { say } from '../events/terminal.ts';
import { launchedWith } from '../process/launch.ts';
import { localFilesFolder, placeFiles } from '../shipping/files.ts';
import { packagesOfThisProgram, rootsOf } from '../shipping/packages.ts';
import { type Backend, type BackendListener, driverAddresses, executorResources } from './backend.ts';
import { allocationRules, initialExecutors } from './executor-count.ts';

type Introduction = Omit<Extract<DriverToMaster, { type: 'hello' }>, 'type' | 'launched'>;

const MASTER_LOST = 'Its ApplicationMaster was lost.';

/** Left to itself, glibc keeps freed buffers of up to 32 MB, and the container is charged for them. */
const MALLOC_SETTINGS = { MALLOC_ARENA_MAX: '4', MALLOC_MMAP_THRESHOLD_: '2097152', MALLOC_TRIM_THRESHOLD_: '8388608' };

/** Executors in containers, through an ApplicationMaster: the one that started this driver, or one that it submits. */
export class YarnBackend implements Backend {
  readonly executors: number;
  readonly cores: number;
  readonly allocation: Backend['allocation'];
  readonly memory: MemoryPlan;
  readonly defaultParallelism: number;
  readonly maxTaskFailures: number;
  readonly addresses: Backend['addresses'];
  readonly filesFolder: string;
  readonly moduleRoots: ModuleRoot[];
  /** Present in cluster mode. */
  private readonly container = launchedWith()?.master;
  private readonly secret = this.container?.secret ?? newSecret();
  private readonly packages: Map<string, string>;
  private readonly givingUp = new AbortController();
  private wanted: number;
  private server: Server | undefined;
  private client: ClientMode | undefined;
  private master: MasterChannel | undefined;
  /** The last executor id that any attempt has used. */
  private launched = 0;

  constructor(private readonly settings: Settings) {
    const { container } = this;
    this.allocation = allocationRules(settings);
    this.executors = this.wanted = initialExecutors(settings);
    this.cores = settings.get('spark.executor.cores');
    this.memory = planMemory(settings.get('spark.executor.memory'), this.cores, settings);
    this.defaultParallelism = settings.get('spark.default.parallelism') ?? Math.max(2, this.executors * this.cores);
    this.maxTaskFailures = settings.get('spark.task.maxFailures');
    this.addresses = container
      ? Promise.resolve({ host: container.address.host, bind: container.address.host })
      : driverAddresses(settings, async () =>
          (await import('../cluster/configured.ts')).addressTowardsCluster(settings),
        );
    this.filesFolder = container?.folder ?? localFilesFolder();
    this.packages = container ? new Map() : packagesOfThisProgram();
    const shipped = join(this.filesFolder, PACKAGES_LINK);
    this.moduleRoots = existsSync(shipped)
      ? [{ folder: realpathSync(shipped), id: PACKAGES_LINK }]
      : rootsOf(this.packages);
  }

  async start(listener: BackendListener, uiUrl: Promise<string | undefined>): Promise<void> {
    const { settings, container } = this;
    if (container)
      listener.identified({ id: container.applicationId, attempt: container.attempt, driverLogs: container.logUrls });
    const unpacked = container ?? placeFiles(settings);
    this.server = channelServer(this.secret, listener.connected).unref();
    const { host, bind } = await this.addresses;
    const address = { host: bind, port: settings.get('spark.driver.port') };
    const [port] = await Promise.all([listen(this.server, address, 'driver', 'spark.driver.port'), unpacked]);

    const executor = {
      resources: executorResources(settings),
      // A SQL fragment holds one of libuv's threads while it runs.
      environment: {
        UV_THREADPOOL_SIZE: String(this.cores + 4),
        ...MALLOC_SETTINGS,
        ...settings.withPrefix('spark.executorEnv.'),
      },
      maxFailures:
        settings.get('spark.executor.maxNumFailures') ??
        Math.max(3, 2 * Math.min(this.allocation?.max ?? this.executors, 2 ** 20)),
    };
    const driver = { host, port };
    const master: MasterChannel = container
      ? await connectChannel(container.address, this.secret, 'ApplicationMaster')
      : await this.submit(listener, driver);
    this.greet(master, { driver, uiUrl: await uiUrl, executor }, listener);
  }

  want(executors: number): void {
    this.wanted = executors;
    this.master?.send({ type: 'want', executors });
  }

  release(executorId: string, failure?: string): void {
    this.master?.send({ type: 'release', executorIds: [executorId], failure });
  }

  progress(fraction: number): void {
    this.master?.send({ type: 'progress', fraction });
  }

  async stop(): Promise<void> {
    this.wanted = 0;
    this.master?.send({ type: 'stopped' });
    this.master?.flush();
    this.server?.close();
  }

  async finish(verdict: Verdict): Promise<void> {
    this.givingUp.abort();
    this.master?.send({ type: 'finish', verdict });
    this.master?.flush();
    await this.client?.finish(this.master ? undefined : verdict);
    this.master?.close();
  }

  private async submit(listener: BackendListener, address: Address): Promise<MasterChannel> {
    const { ClientMode } = await import('../cluster/client-mode.ts');
    const { settings, secret, packages } = this;
    this.client = new ClientMode({ settings, secret, packages, address }, this.givingUp.signal);
    listener.identified({ id: await this.client.submitted });
    return this.client.nextMaster();
  }

  private greet(master: MasterChannel, introduction: Introduction, listener: BackendListener): void {
    const earlier = this.launched;
    const lost = () => {
      stopLooking?.();
      if (this.master !== master || this.givingUp.signal.aborted) return;
      this.master = undefined;
      master.close();
      listener.executorsLost(MASTER_LOST);
      // Some may not have registered yet.
      for (let id = earlier + 1; id <= this.launched; id++) listener.executorExited(String(id), MASTER_LOST, false);
      this.replaceMaster(introduction, listener).catch(
        (error) => this.givingUp.signal.aborted || listener.failed(error),
      );
    };
    const stopLooking = this.client?.whenReplaced(lost);
    this.master = master;
    master.hold(false);
    master.receive((message) => this.master === master && this.hear(message, listener), lost);
    master.send({ type: 'hello', ...introduction, launched: this.launched });
    master.send({ type: 'want', executors: this.wanted });
  }

  private hear(message: MasterToDriver, listener: BackendListener): void {
    if (message.type === 'executor-launched') this.launched = Number(message.executorId);
    else if (message.type === 'executor-exited')
      listener.executorExited(message.executorId, message.reason, message.causedByApplication);
    else if (message.type === 'node-lost') listener.nodeLost(message.executorId);
    else if (message.type === 'fatal') listener.failed(new SpindleError(message.code, message.message));
    else if (message.reason) say(`Some executors are waiting. ${message.reason}`);
  }

  /** A client-mode driver outlives its AM, and carries on with the next attempt's. */
  private async replaceMaster(introduction: Introduction, listener: BackendListener): Promise<void> {
    if (!this.client) throw new SpindleError('APPLICATION_ENDED', 'The ApplicationMaster has gone.');
    const master = await this.client.nextMaster();
    say('The ApplicationMaster was lost, with its executors. The application goes on in a new attempt.');
    this.greet(master, introduction, listener);
  }
}
