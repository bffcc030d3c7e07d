import { randomUUID } from 'node:crypto';
import { inspect } from 'node:util';
import { checkPartitionCount } from '../core/keys/partitioner.ts';
import type { Operation } from '../core/plan.ts';
import {
  AccumulatorV2,
  CollectionAccumulator,
  DoubleAccumulator,
  LongAccumulator,
} from '../core/shared/accumulators.ts';
import type { Broadcast } from '../core/shared/broadcast.ts';
import { inTask } from '../core/shared/task-context.ts';
import { SpindleError } from '../protocol/errors.ts';
import { BUILD } from '../protocol/runtime.ts';
import { childPath, displayPath, fileSystemOf, qualify } from '../storage/file-system.ts';
import { canonicalEncoding } from '../storage/formats/decoding.ts';
import { Application } from './application.ts';
import { createBackend } from './backends/create.ts';
import { DRIVER_ONLY } from './closure/capture.ts';
import { SparkConf } from './conf.ts';
import { type SparkContextOptions, settingsOf } from './context-options.ts';
import { workingDirectory } from './process/launch.ts';
import { nodeIn } from './rdd/api/base.ts';
import { RDD } from './rdd/api/rdd.ts';
import type { Value } from './rdd/api/types.ts';
import { aPath, badArgument } from './rdd/arguments.ts';
import { union } from './rdd/nodes/narrow.ts';
import { collection, type InputPath, numberRange, splitFileInput, wholeFileInput } from './rdd/nodes/sources.ts';

export interface TextOptions {
  /** Such as `gbk` or `windows-1252`. The default is UTF-8, and a byte order mark overrides either. */
  encoding?: string;
  minPartitions?: number;
}

const JOB_GROUP = 'spark.jobGroup.id';
const JOB_DESCRIPTION = 'spark.job.description';

let latest: SparkContext | undefined;

const cancelled = (why: string) => new SpindleError('JOB_CANCELLED', `The job was cancelled ${why}.`);

/** The way into Spindle: it makes RDDs and shared variables, and holds the executors until `stop`. */
export class SparkContext {
  /** @internal */
  readonly app: Application;

  constructor(options?: SparkConf | SparkContextOptions);
  constructor(master: string, appName?: string);
  constructor(given: SparkConf | SparkContextOptions | string = {}, appName?: string) {
    if (inTask())
      throw new SpindleError(
        'DRIVER_ONLY',
        'A task cannot make a SparkContext. Make it on the driver, and join or broadcast.',
      );
    const settings = settingsOf(typeof given === 'string' ? { master: given, appName } : given);
    this.app = new Application(settings, createBackend(settings));
    latest = this;
  }

  /** The running context, or else a new one. */
  static getOrCreate(options?: SparkConf | SparkContextOptions): SparkContext {
    return latest && !latest.isStopped ? latest : new SparkContext(options);
  }

  get appName(): string {
    return this.app.settings.get('spark.app.name') as string;
  }

  get master(): string {
    return this.app.settings.get('spark.master');
  }

  get deployMode(): 'client' | 'cluster' {
    return this.app.settings.get('spark.submit.deployMode');
  }

  /** In client mode on a cluster, it is known once the first action has started. */
  get applicationId(): string | undefined {
    return this.app.identity?.id;
  }

  /** The address of the application's pages, once they are served. */
  get uiWebUrl(): string | undefined {
    return this.app.uiUrl;
  }

  get version(): string {
    return BUILD.version;
  }

  get defaultParallelism(): number {
    return this.app.backend.defaultParallelism;
  }

  get defaultMinPartitions(): number {
    return Math.min(this.defaultParallelism, 2);
  }

  get isStopped(): boolean {
    return this.app.isStopped;
  }

  /** A copy of the settings. */
  getConf(): SparkConf {
    return new SparkConf(false).setAll(this.app.settings.properties);
  }

  /** Cuts a collection of the driver's into slices. It is copied at once. */
  parallelize<T extends Value>(records: Iterable<T>, numSlices = this.defaultParallelism): RDD<T> {
    if (typeof records?.[Symbol.iterator] !== 'function')
      throw badArgument('What is parallelized', 'an array or another iterable', records);
    return new RDD(
      this,
      collection(this.app, Array.isArray(records) ? records : [...records], checkPartitionCount(numSlices)),
    );
  }

  /** Another name for `parallelize`. */
  makeRDD<T extends Value>(records: Iterable<T>, numSlices?: number): RDD<T> {
    return this.parallelize(records, numSlices);
  }

  /** The numbers from `start` up to, and not including, `end`. With one argument, from 0 up to that. */
  range(start: number, end?: number, step = 1, numSlices = this.defaultParallelism): RDD<number> {
    const bounds = end === undefined ? [0, start, step] : [start, end, step];
    if (!bounds.every(Number.isSafeInteger) || step === 0)
      throw badArgument("A range's start, end and step", 'whole numbers, and the step not 0', bounds);
    return new RDD(this, numberRange(bounds[0], bounds[1], step, checkPartitionCount(numSlices)));
  }

  emptyRDD<T = never>(): RDD<T> {
    return new RDD(this, collection(this.app, [], 0));
  }

  union<T>(rdds: readonly RDD<T>[]): RDD<T> {
    if (!Array.isArray(rdds)) throw badArgument('The argument of sc.union', 'an array of RDDs', rdds);
    return new RDD(this, union(rdds.map((rdd) => nodeIn(this, rdd))));
  }

  /** The lines of files, folders, globs or lists of them. Files named `.gz` and `.zst` are decompressed. */
  textFile(path: InputPath, options?: TextOptions): RDD<string>;
  textFile(path: InputPath, minPartitions: number | undefined, options?: TextOptions): RDD<string>;
  textFile(path: InputPath, ...rest: (number | TextOptions | undefined)[]): RDD<string> {
    const { encoding, minPartitions } = textOptions(rest);
    return this.fromFiles(path, { op: 'text', encoding }, minPartitions);
  }

  /** A `[path, text]` pair for each file. */
  wholeTextFiles(path: InputPath, options?: TextOptions): RDD<[string, string]>;
  wholeTextFiles(path: InputPath, minPartitions: number | undefined, options?: TextOptions): RDD<[string, string]>;
  wholeTextFiles(path: InputPath, ...rest: (number | TextOptions | undefined)[]): RDD<[string, string]> {
    const { encoding, minPartitions } = textOptions(rest);
    return this.fromFiles(path, { op: 'whole-files', as: 'text', encoding }, minPartitions);
  }

  /** A `[path, bytes]` pair for each file. */
  binaryFiles(path: InputPath, minPartitions?: number): RDD<[string, Buffer]> {
    return this.fromFiles(path, { op: 'whole-files', as: 'bytes' }, minPartitions);
  }

  /** What `saveAsObjectFile` wrote. */
  objectFile<T = unknown>(path: InputPath, minPartitions?: number): RDD<T> {
    return this.fromFiles(path, { op: 'objects' }, minPartitions);
  }

  /** The pairs of Hadoop SequenceFiles. */
  sequenceFile<K = unknown, V = unknown>(path: InputPath, minPartitions?: number): RDD<[K, V]> {
    return this.fromFiles(path, { op: 'sequence' }, minPartitions);
  }

  /** Shares a read-only value with tasks. Each executor fetches it once. */
  broadcast<T>(value: T): Broadcast<T> {
    return this.app.broadcasts.make(value, this.app.captureHost);
  }

  longAccumulator(name?: string): LongAccumulator {
    return this.register(new LongAccumulator(), name);
  }

  doubleAccumulator(name?: string): DoubleAccumulator {
    return this.register(new DoubleAccumulator(), name);
  }

  collectionAccumulator<T = unknown>(name?: string): CollectionAccumulator<T> {
    return this.register(new CollectionAccumulator<T>(), name);
  }

  /** Lets tasks add to an accumulator of your own. One with a name is shown on the pages. */
  register<A extends AccumulatorV2<never, unknown>>(accumulator: A, name?: string): A {
    if (!(accumulator instanceof AccumulatorV2))
      throw badArgument('What is registered', 'an instance of AccumulatorV2', accumulator);
    this.app.ledger.register(accumulator, name);
    return accumulator;
  }

  /** Where `checkpoint` writes. On a cluster, every node must reach it. */
  setCheckpointDir(path: string): void {
    const { settings, checkpoints } = this.app;
    const folder = qualify(aPath(path, 'setCheckpointDir'), workingDirectory(), settings);
    fileSystemOf(folder, settings);
    checkpoints.folder = childPath(folder, randomUUID());
  }

  getCheckpointDir(): string | undefined {
    const { folder } = this.app.checkpoints;
    return folder && displayPath(folder);
  }

  /** Puts the actions that are called from now on into a group, which `cancelJobGroup` can stop. */
  setJobGroup(groupId: string, description?: string): void {
    this.setLocalProperty(JOB_GROUP, groupId);
    this.setLocalProperty(JOB_DESCRIPTION, description);
  }

  clearJobGroup(): void {
    for (const name of [JOB_GROUP, JOB_DESCRIPTION]) this.setLocalProperty(name, undefined);
  }

  /** Describes, on the pages, the actions that are called from now on. */
  setJobDescription(description: string | undefined): void {
    this.setLocalProperty(JOB_DESCRIPTION, description);
  }

  setLocalProperty(name: string, value: string | null | undefined): void {
    if (value === undefined || value === null) delete this.app.localProperties[name];
    else this.app.localProperties[name] = String(value);
  }

  getLocalProperty(name: string): string | undefined {
    return this.app.localProperties[name];
  }

  /** Its action rejects with the code `JOB_CANCELLED`. Jobs are numbered from 0, as on the pages. */
  cancelJob(jobId: number): void {
    const { dag, runner } = this.app;
    for (const job of dag.jobs) if (job.id === jobId) runner.apply(() => dag.cancel(job, cancelled('by cancelJob')));
  }

  cancelJobGroup(groupId: string): void {
    this.app.cancel(cancelled(`with its group "${groupId}"`), ({ properties }) => properties[JOB_GROUP] === groupId);
  }

  cancelAllJobs(): void {
    this.app.cancel(cancelled('with all the others'));
  }

  /** Cancels what is running, frees the executors and completes the event log. */
  stop(): Promise<void> {
    return this.app.stop();
  }

  /** @internal */
  [inspect.custom](): string {
    return `SparkContext { master: ${inspect(this.master)}, appName: ${inspect(this.appName)} }`;
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return 'can be used only on the driver. Make RDDs and broadcasts outside the function';
  }

  private fromFiles<T>(path: InputPath, operation: Operation, minPartitions = this.defaultMinPartitions): RDD<T> {
    aPath(path, 'a file reader');
    const least = checkPartitionCount(minPartitions || 1, 'minPartitions');
    const definition =
      operation.op === 'whole-files'
        ? wholeFileInput(this.app, path, operation, least)
        : splitFileInput(this.app, path, operation, least);
    return new RDD<T>(this, definition).setName(String(path));
  }
}

function textOptions(args: (number | TextOptions | undefined)[]): TextOptions {
  const options: TextOptions = {};
  for (const arg of args) {
    if (typeof arg === 'string') throw badArgument('The options', "an object such as { encoding: 'gbk' }", arg);
    Object.assign(options, typeof arg === 'number' ? { minPartitions: arg } : arg);
  }
  if (options.encoding !== undefined) canonicalEncoding(options.encoding);
  return options;
}
