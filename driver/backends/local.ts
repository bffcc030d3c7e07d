import { randomUUID } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { totalmem } from 'node:os';
import { join } from 'node:path';
import { type MemoryPlan, planMemory } from '../../core/memory-plan.ts';
import type { DriverToExecutor, ExecutorToDriver } from '../../core/messages.ts';
import { Executor } from '../../executor/executor.ts';
import { channelPair } from '../../protocol/channel.ts';
import { LOOPBACK } from '../../protocol/listen.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { MB } from '../../protocol/units.ts';
import { scratchPath, temporaryFolder } from '../process/launch.ts';
import { localFilesFolder, placeFiles } from '../shipping/files.ts';
import { type Backend, type BackendListener, driverAddresses } from './backend.ts';

/** Without `--executor-memory`, each thread gets what a default executor has, within half of the machine. */
function memoryFor(settings: Settings, threads: number): number {
  const given = settings.get('spark.executor.memory');
  const machineMb = Math.min(totalmem(), process.constrainedMemory() || Infinity) / MB;
  return settings.has('spark.executor.memory')
    ? given
    : Math.max(128 * (threads + 1), Math.min(given * threads, Math.floor(machineMb / 2)));
}

/** One executor inside the driver's process. */
export class LocalBackend implements Backend {
  readonly executors = 1;
  readonly memory: MemoryPlan;
  readonly defaultParallelism: number;
  readonly maxTaskFailures: number;
  readonly addresses: Backend['addresses'];
  readonly filesFolder = localFilesFolder();
  readonly moduleRoots = [];
  private running: { executor: Executor; close(): void; removeFiles(): void } | undefined;

  constructor(
    private readonly settings: Settings,
    readonly cores: number,
    maxFailures: number | undefined,
  ) {
    this.memory = { ...planMemory(memoryFor(settings, cores), cores, settings), limit: undefined };
    this.defaultParallelism = settings.get('spark.default.parallelism') ?? cores;
    this.maxTaskFailures =
      maxFailures ?? (settings.has('spark.task.maxFailures') ? settings.get('spark.task.maxFailures') : 1);
    this.addresses = driverAddresses(settings, () => LOOPBACK);
  }

  async start(listener: BackendListener): Promise<void> {
    listener.identified(undefined);
    const unpacked = placeFiles(this.settings);
    const [parent] = this.settings.get('spark.local.dir')?.split(',') ?? [];
    if (parent) mkdirSync(parent, { recursive: true });
    const { path, remove } = temporaryFolder(parent || scratchPath());
    const [ours, theirs] = channelPair<ExecutorToDriver, DriverToExecutor>();
    // Stdout is the driver's alone, so what tasks print goes to stderr.
    const place = { localDir: path, scratchDir: join(path, 'scratch'), filesDir: this.filesFolder, stdout: 2 } as const;
    const executor = new Executor(theirs, { id: 'driver', host: 'localhost', logUrls: {} }, place, randomUUID());
    this.running = { executor, close: () => ours.close(), removeFiles: remove };
    listener.connected(ours);
    await unpacked;
  }

  want(): void {}

  release(): void {}

  progress(): void {}

  async stop(): Promise<void> {
    this.running?.close();
    await this.running?.executor.finished;
    this.running?.removeFiles();
  }

  async finish(): Promise<void> {}
}
