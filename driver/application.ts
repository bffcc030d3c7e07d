import { join } from 'node:path';
import type { Partitioner } from '../core/keys/partitioner.ts';
import { setFilesRoot } from '../core/shared/spark-files.ts';
import type { StorageLevel } from '../core/storage-level.ts';
import { SpindleError } from '../protocol/errors.ts';
import { PROGRESS_LOG, type Verdict } from '../protocol/messages/application.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import type { Backend } from './backends/backend.ts';
import { Capture, type CaptureHost } from './closure/capture.ts';
import { ClassRegistry } from './closure/class-registry.ts';
import { type ApplicationIdentity, unpersistEvent } from './events/application-events.ts';
import { type LiveUi, startLiveUi } from './events/live-ui.ts';
import { ProgressMeter, progressToFile } from './events/progress.ts';
import { Recorder } from './events/recorder.ts';
import { SchedulerEvents } from './events/scheduler-events.ts';
import { say, showProgress } from './events/terminal.ts';
import { AccumulatorLedger } from './jobs/accumulator-ledger.ts';
import { Action } from './jobs/action.ts';
import { BroadcastStore } from './jobs/broadcasts.ts';
import { CachedBlocks } from './jobs/cached-blocks.ts';
import { Checkpoints } from './jobs/checkpoints.ts';
import { ElasticFleet } from './jobs/elastic-fleet.ts';
import { Executors } from './jobs/executors.ts';
import { Fleet } from './jobs/fleet.ts';
import { JobRunner } from './jobs/job-runner.ts';
import { Planner } from './jobs/planner.ts';
import { endWithProcess, holdingProcess, type Mortal } from './process/ending.ts';
import { launchedWith } from './process/launch.ts';
import { type Definition, type Layout, RddNode, Shuffle } from './rdd/lineage.ts';
import { DagScheduler } from './scheduler/dag-scheduler.ts';
import { schedulerRules } from './scheduler/rules.ts';

const SUCCEEDED: Verdict = { finalStatus: 'SUCCEEDED', diagnostics: '' };

/** All that stands behind one SparkContext: it joins the driver's parts, and owns their start and their end. */
export class Application implements Mortal {
  readonly blocks = new CachedBlocks();
  readonly checkpoints = new Checkpoints();
  readonly classes: ClassRegistry = new ClassRegistry((type) =>
    new Capture(this.captureHost).capture(type, 'the class of a record', 'class'),
  );
  readonly captureHost: CaptureHost = {
    classes: this.classes,
    checkBroadcast: (id) => this.broadcasts.check(id),
    warn: (message) => this.warn(message),
  };
  readonly ledger = new AccumulatorLedger(this.classes);
  readonly broadcasts = new BroadcastStore((id) => this.executors.sendToAll({ type: 'drop-broadcast', id }));
  /** The job group and description that actions get when they are called. */
  readonly localProperties: Record<string, string> = {};
  readonly executors: Executors;
  readonly recorder: Recorder;
  readonly dag: DagScheduler;
  readonly planner: Planner;
  readonly runner: JobRunner;
  identity: ApplicationIdentity | undefined;
  uiUrl: string | undefined;

  private readonly actions = new Set<Action>();
  private readonly warned = new Set<string>();
  /** Frees the shuffle files and cached blocks of RDDs that the program can no longer reach. */
  private readonly cleaner = new FinalizationRegistry((free: () => void) => free());
  private readonly ui: Promise<LiveUi | undefined>;
  /** These two never reject: what went wrong is in `refusal`. */
  private readonly started: Promise<void>;
  private readonly staffed: Promise<void>;
  private readonly forget: () => void;
  /** Why no job can run. `told` once the program has been given that error. */
  private refusal: { error: unknown; told: boolean } | undefined;
  private stopping: Promise<void> | undefined;
  private ending: Promise<void> | undefined;
  private nextRddId = 0;
  private nextShuffleId = 0;

  constructor(
    readonly settings: Settings,
    readonly backend: Backend,
  ) {
    const fleet = new Fleet(this);
    const dag = new DagScheduler(schedulerRules(settings, backend.maxTaskFailures));
    const elastic = backend.allocation && new ElasticFleet(this, backend.allocation);
    const meter = new ProgressMeter(dag, progressDisplay(settings), (fraction) => backend.progress(fraction));
    this.dag = dag;
    this.executors = new Executors(fleet);
    this.recorder = new Recorder(settings);
    this.planner = new Planner(this.blocks, dag.outputs, (stage) => [...dag.jobs].some((job) => job.stages.has(stage)));
    this.runner = new JobRunner({
      dag,
      executors: this.executors,
      ledger: this.ledger,
      events: new SchedulerEvents(this.recorder.post, this.blocks),
      excluded: (news, now) => fleet.excluded(news, now),
      classShots: this.classes.shots,
      warn: (message) => this.warn(message),
      changed: () => {
        meter.changed();
        elastic?.changed();
      },
    });
    this.classes.modules.setRoots(backend.moduleRoots);
    setFilesRoot(backend.filesFolder);
    this.executors.watchHeartbeats(
      settings.get('spark.executor.heartbeatInterval'),
      settings.get('spark.network.timeout'),
    );
    this.forget = endWithProcess(this);

    this.ui = this.startUi();
    const listener = {
      identified: (identity: ApplicationIdentity | undefined) => (this.identity = this.recorder.begin(identity)),
      connected: this.executors.accept.bind(this.executors),
      executorExited: this.executors.exited.bind(this.executors),
      nodeLost: (id: string) => fleet.nodeLost(id),
      executorsLost: this.executors.loseAll.bind(this.executors),
      failed: (error: unknown) => this.refuse(error),
    };
    this.started = holdingProcess(() =>
      backend.start(
        listener,
        this.ui.then((ui) => ui?.url),
      ),
    ).catch(listener.failed);
    const quorum = Math.ceil(backend.executors * settings.get('spark.scheduler.minRegisteredResourcesRatio'));
    this.staffed = this.started.then(() =>
      fleet.gathered(quorum, settings.get('spark.scheduler.maxRegisteredResourcesWaitingTime')),
    );
  }

  get isStopped(): boolean {
    return this.stopping !== undefined;
  }

  node(definition: Definition): RddNode {
    return new RddNode(this.nextRddId++, definition);
  }

  shuffle(parent: RddNode, routing: Partitioner<never> | { scatterTo: number }, combines = false): Shuffle {
    const shuffle = new Shuffle(this.nextShuffleId++, parent, routing, combines);
    this.cleaner.register(shuffle, this.dropShuffle.bind(this, shuffle.id));
    return shuffle;
  }

  persist(node: RddNode, level: StorageLevel): void {
    node.level = level;
    this.cleaner.register(node, this.dropBlocks.bind(this, node.id), node);
  }

  unpersist(node: RddNode): void {
    node.level = undefined;
    this.cleaner.unregister(node);
    this.dropBlocks(node.id);
  }

  /** Finds an RDD's shape. That may run jobs, as an action does, but it writes no checkpoint. */
  async layOut(node: RddNode): Promise<Layout> {
    return node.isLaidOut
      ? node.layout
      : this.carryOn(new Action(this, node), undefined, (action) => action.layout(node));
  }

  /** Runs `body` as one action on `last`. Closures are captured before this returns. */
  async act<T>(last: RddNode, body: (action: Action) => Promise<T>): Promise<T> {
    return this.carryOn(new Action(this, last), last, body);
  }

  /** One stretch of an action's work. It can be cancelled, and the process stays for it. */
  async carryOn<T>(action: Action, last: RddNode | undefined, body: (action: Action) => Promise<T>): Promise<T> {
    this.actions.add(action);
    try {
      if (this.refusal) throw this.refusal.error;
      return await holdingProcess(async () => {
        const result = await body(action);
        if (last) await this.checkpoints.writeAfter(action, last);
        return result;
      });
    } catch (error) {
      if (this.refusal && this.refusal.error === error) this.refusal.told = true;
      throw error;
    } finally {
      this.actions.delete(action);
    }
  }

  /** Resolves once the cluster has taken the application, and rejects if it never will. */
  async whenStarted(): Promise<void> {
    await Promise.all([this.started, this.ui]);
    this.throwIfUntold();
  }

  /** Resolves when jobs may be scheduled. */
  ready(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const cancelled = () => reject(signal.reason);
      signal.addEventListener('abort', cancelled);
      void this.staffed.then(resolve).then(() => signal.removeEventListener('abort', cancelled));
    });
  }

  cancel(reason: unknown, isDoomed: (action: Action) => boolean = () => true): void {
    for (const action of this.actions) if (isDoomed(action)) action.cancellation.abort(reason);
  }

  /** Under `submit`, the verdict waits for the program's own end: it may still fail after stopping its context. */
  async stop(): Promise<void> {
    await (launchedWith() ? this.shutDown(SUCCEEDED) : this.end(SUCCEEDED));
    this.throwIfUntold();
  }

  end(given: Verdict): Promise<void> {
    this.ending ??= holdingProcess(async () => {
      await this.shutDown(given);
      const untold = this.refusal?.told === false && given.finalStatus === 'SUCCEEDED';
      await this.backend.finish(untold ? { finalStatus: 'FAILED', diagnostics: String(this.refusal?.error) } : given);
      this.forget();
      if (untold) this.throwIfUntold();
    });
    return this.ending;
  }

  abandon(verdict: Verdict): void {
    if (!this.stopping) void this.recorder.end(Number(verdict.finalStatus !== 'SUCCEEDED'));
    showProgress([]);
    if (!this.ending) this.backend.finish(verdict).catch(() => {});
  }

  private shutDown({ finalStatus }: Verdict): Promise<void> {
    this.stopping ??= holdingProcess(async () => {
      const stopped = new SpindleError(
        'CONTEXT_STOPPED',
        'The SparkContext was stopped. Await every action before sc.stop(), or make a new context.',
      );
      this.cancel(stopped);
      // A start that is going to fail should say so, unless the application has failed anyway.
      if (finalStatus === 'SUCCEEDED') await this.started;
      this.refusal ??= { error: stopped, told: true };
      this.cancel(stopped);
      const freed = this.backend.stop();
      this.executors.close();
      await this.recorder.end(Number(finalStatus !== 'SUCCEEDED'));
      (await this.ui)?.close();
      await freed;
    });
    return this.stopping;
  }

  private refuse(error: unknown): void {
    this.refusal ??= { error, told: false };
    this.cancel(this.refusal.error);
  }

  private throwIfUntold(): void {
    if (this.refusal?.told !== false) return;
    this.refusal.told = true;
    throw this.refusal.error;
  }

  private async startUi(): Promise<LiveUi | undefined> {
    const { settings, backend } = this;
    if (!settings.get('spark.ui.enabled')) return undefined;
    const { bind, host } = await backend.addresses;
    const ui = await startLiveUi(settings, bind, host, this.recorder.opened).catch(
      (error) => void this.warn(error.message),
    );
    this.uiUrl = ui?.url;
    return ui;
  }

  private dropBlocks(rdd: number): void {
    this.blocks.forget(rdd);
    this.executors.sendToAll({ type: 'drop-rdd', id: rdd });
    this.recorder.post(unpersistEvent(rdd));
  }

  private dropShuffle(id: number): void {
    this.dag.outputs.forget(id);
    this.executors.sendToAll({ type: 'drop-shuffle', id });
  }

  /** Says each warning once. */
  warn(message: string): void {
    if (!this.warned.has(message)) say(`Warning: ${message}`);
    this.warned.add(message);
  }
}

function progressDisplay(settings: Settings): typeof showProgress | undefined {
  if (!(settings.get('spark.ui.showConsoleProgress') ?? process.stderr.isTTY)) return undefined;
  const logDir = launchedWith()?.master?.logDir;
  return logDir ? progressToFile(join(logDir, PROGRESS_LOG)) : showProgress;
}
