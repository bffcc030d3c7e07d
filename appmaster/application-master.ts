import { join } from 'node:path';
import { shuffleToken } from '../core/shuffle/service.ts';
import { type Channel, channelServer } from '../protocol/channel.ts';
import { codeOf, messageOf } from '../protocol/errors.ts';
import { HADOOP_CONF_ENV } from '../protocol/hadoop/launch.ts';
import { ownerOfContainer } from '../protocol/ids.ts';
import { hostPort, listen, parseHostPort } from '../protocol/listen.ts';
import {
  type DriverToMaster,
  EXECUTOR_ENV,
  type ExecutorSpec,
  type MasterSpec,
  type MasterToDriver,
  type UserProgram,
} from '../protocol/messages/application.ts';
import type { ContainerLocation, Grant, MasterFinish } from '../protocol/messages/internal.ts';
import { BUILD, containerCommand, toEnv } from '../protocol/runtime.ts';
import { Settings } from '../protocol/settings/settings.ts';
import { SHUFFLE_SERVICE } from '../protocol/yarn.ts';
import { Gate } from '../web/gate.ts';
import { Allocator } from './allocator.ts';
import { clientGone } from './client-watch.ts';
import type { ClusterLink, ClusterListener } from './cluster-link.ts';
import { runDriver } from './driver-process.ts';
import { createUiProxy } from './ui-proxy.ts';

/** The container that the AM runs in. */
export interface MasterContainer extends ContainerLocation {
  host: string;
  logDir: string;
}

type Hello = Extract<DriverToMaster, { type: 'hello' }>;

interface Session {
  channel: Channel<DriverToMaster, MasterToDriver>;
  hello: Hello;
  allocator: Allocator;
}

/** What `submit` gave us of its Hadoop configuration, so that executors see HDFS as it does. */
const hdfsEnvironment = (): Record<string, string> =>
  Object.fromEntries([HADOOP_CONF_ENV, 'HADOOP_USER_NAME'].map((name) => [name, process.env[name] ?? '']));

/** Ties one driver to the cluster, in either deploy mode, and tells the RM how the application ended. */
export class ApplicationMaster implements ClusterListener {
  private readonly settings: Settings;
  private readonly owner: { applicationId: string; attempt: number };
  private session: Session | undefined;
  private readonly greeted = new AbortController();
  private progress = 0;
  private waiting = '';
  private notice = '';
  /** What the driver said of its own end. */
  private verdict: MasterFinish | undefined;
  private driverGone: Promise<void> = Promise.resolve();
  private settle: (finish: MasterFinish) => void = () => {};

  constructor(
    private readonly spec: MasterSpec,
    private readonly container: MasterContainer,
    private readonly link: ClusterLink,
    private readonly log: (message: string) => void,
  ) {
    this.settings = new Settings(spec.properties);
    this.owner = ownerOfContainer(container.id);
  }

  /** Rejects when the attempt failed in a way that another attempt may not. */
  async run(): Promise<void> {
    const { host } = this.container;
    const settled = new Promise<MasterFinish>((resolve) => (this.settle = resolve));
    const drivers = channelServer<DriverToMaster, MasterToDriver>(this.spec.secret, (channel) => this.accept(channel));
    const rpcPort = await listen(drivers, { host, port: 0 });
    const gate = new Gate(host);
    const uiPort = await listen(
      createUiProxy(() => this.session?.hello.uiUrl, gate),
      { host, port: 0 },
    );
    const registered = this.link.register(
      { host, rpcPort, trackingUrl: `http://${hostPort({ host, port: uiPort })}${gate.prefix}/` },
      this,
    );

    const { program, client, build } = this.spec;
    if (build !== BUILD.id) {
      const diagnostics = `The cluster runs Spindle ${BUILD.version} (build ${BUILD.id}), and the application was submitted by build ${build}. Use one build for both: restart the cluster, or submit with its Spindle.`;
      this.settle({ finalStatus: 'FAILED', diagnostics });
    } else if (client) {
      void clientGone(client, this.greeted.signal).then((verdict) => verdict && this.settle(verdict));
    }
    const ending = program && build === BUILD.id ? Promise.race([settled, this.drive(program, rpcPort)]) : settled;
    const [finish] = await Promise.all([ending, registered]);
    this.log(`Ending as ${finish.finalStatus}. ${finish.diagnostics}`);
    await this.link.finish({ ...finish, trackingUrl: this.historyUrl() });
  }

  position() {
    return { asks: [], release: [], ...this.session?.allocator.position(), progress: this.progress };
  }

  news({ granted, exited, waiting, notice = '' }: Parameters<ClusterListener['news']>[0]): void {
    for (const grant of granted) this.session?.allocator.grant(grant);
    for (const exit of exited) this.session?.allocator.exited(exit);
    if (waiting !== this.waiting) this.tell({ type: 'waiting', reason: waiting });
    if (notice && notice !== this.notice) this.log(notice);
    [this.waiting, this.notice] = [waiting, notice];
  }

  refused(error: unknown): void {
    const message = messageOf(error);
    if (codeOf(error) === 'HTTP_400') {
      const advice = 'Lower --executor-memory or --executor-cores, or start larger nodes.';
      this.tell({ type: 'fatal', code: 'EXECUTOR_TOO_LARGE', message: `${message} ${advice}` });
    } else {
      this.settle({ finalStatus: 'FAILED', diagnostics: message });
    }
  }

  private async drive(program: UserProgram, port: number): Promise<MasterFinish> {
    const { host, logDir } = this.container;
    const master = {
      ...this.owner,
      address: { host, port },
      secret: this.spec.secret,
      folder: process.cwd(),
      logDir,
      logUrls: this.logUrls(this.container),
    };
    const memoryMb = this.settings.get('spark.driver.memory');
    const { code, signal } = await runDriver(
      {
        program: { ...program, bundle: join(process.cwd(), program.bundle) },
        properties: this.spec.properties,
        master,
      },
      memoryMb,
      this.link.nodeFlags?.(memoryMb),
    );
    await this.driverGone; // its last words
    if (code === 0) return { finalStatus: 'SUCCEEDED', diagnostics: '' };
    // Code that failed would fail again. A driver that was killed deserves another attempt.
    if (signal === 'SIGABRT') {
      return {
        finalStatus: 'FAILED',
        diagnostics: 'The driver aborted. If it ran out of heap, raise --driver-memory.',
      };
    }
    if (signal) throw new Error(`The driver was killed by ${signal}.`);
    return { finalStatus: 'FAILED', diagnostics: this.verdict?.diagnostics || `The driver exited with code ${code}.` };
  }

  private accept(channel: Session['channel']): void {
    this.driverGone = new Promise((resolve) => {
      channel.receive(
        (message) => this.hear(channel, message),
        () => {
          resolve();
          if (!this.spec.program) this.settle({ finalStatus: 'KILLED', diagnostics: 'The client went away.' });
        },
      );
    });
  }

  private hear(channel: Session['channel'], message: DriverToMaster): void {
    const allocator = this.session?.allocator;
    switch (message.type) {
      case 'hello':
        this.greet(channel, message);
        return;
      case 'progress':
        this.progress = message.fraction; // goes with the next heartbeat
        return;
      case 'finish':
        this.verdict = message.verdict;
        if (!this.spec.program) this.settle(this.verdict);
        return;
      case 'want':
        allocator?.want(message.executors);
        break;
      case 'release':
        allocator?.release(message.executorIds, message.failure);
        break;
      case 'stopped':
        allocator?.releaseAll();
        break;
    }
    this.link.positionChanged();
  }

  private greet(channel: Session['channel'], hello: Hello): void {
    if (this.session) {
      const message = 'An application on a cluster can start only one SparkContext. Reuse the first one.';
      channel.send({ type: 'fatal', code: 'SECOND_CONTEXT', message });
      return;
    }
    const allocator = new Allocator(
      hello.executor,
      {
        tell: (message) => this.tell(message),
        launch: (executorId, grant) => {
          this.launch(executorId, grant, hello).catch((error) => {
            const reason = `It could not be started: ${messageOf(error)}`;
            this.tell({ type: 'executor-exited', executorId, reason, causedByApplication: false });
            allocator.release([executorId], reason);
            this.link.positionChanged();
          });
        },
      },
      hello.launched,
    );
    this.greeted.abort();
    this.session = { channel, hello, allocator };
  }

  private async launch(id: string, grant: Grant, { driver, executor }: Hello): Promise<void> {
    this.log(`Starting executor ${id} in ${grant.id} on ${grant.nodeId}.`);
    this.session?.channel.send({ type: 'executor-launched', executorId: id });
    const { link } = this;
    const { secret, build, executorResources } = this.spec;
    const spec: ExecutorSpec = {
      build,
      id,
      secret,
      driver,
      containerId: grant.id,
      logUrls: this.logUrls(grant),
      shuffleService: link.servesShuffle ? parseHostPort(grant.shuffleAddress ?? grant.nodeHttpAddress) : undefined,
    };
    await link.start(grant, {
      command: containerCommand('executor', link.nodeFlags?.(executor.resources.memory)),
      environment: { ...hdfsEnvironment(), ...executor.environment, [EXECUTOR_ENV]: toEnv(spec) },
      resources: executorResources,
      serviceData: link.servesShuffle
        ? { [SHUFFLE_SERVICE]: Buffer.from(shuffleToken(secret)).toString('base64') }
        : {},
    });
  }

  private logUrls(container: ContainerLocation): Record<string, string> {
    return { stdout: this.link.logUrl(container, 'stdout'), stderr: this.link.logUrl(container, 'stderr') };
  }

  private tell(message: MasterToDriver): void {
    this.log(JSON.stringify(message));
    this.session?.channel.send(message);
  }

  private historyUrl(): string | undefined {
    const address = this.settings.get('spark.yarn.historyServer.address');
    if (!address) return undefined;
    const base = (address.includes('://') ? address : `http://${address}`).replace(/\/$/, '');
    const { applicationId, attempt } = this.owner;
    return `${base}/history/${applicationId}${this.spec.program ? `/${attempt}` : ''}`;
  }
}
