import type { Snapshot } from '../../core/closure/snapshot.ts';
import { decodeRecords } from '../../core/codec/frames.ts';
import type { Ending, OutputFormat } from '../../core/plan.ts';
import { resultTooLarge } from '../../core/result-limit.ts';
import { removeWithUs } from '../../protocol/lifeline.ts';
import { isLocal, parentOf } from '../../storage/file-system.ts';
import { JobOutput } from '../../storage/output.ts';
import type { Application } from '../application.ts';
import { Capture } from '../closure/capture.ts';
import { CallSite } from '../closure/source-places.ts';
import type { Layout, RddNode, Shuffle } from '../rdd/lineage.ts';
import type { Captured } from './planner.ts';

export interface JobOptions {
  /** All of them, if absent. */
  partitions?: readonly number[];
  /** Names the job, where it is not the action's own. */
  site?: CallSite;
  /** Takes each partition's records as they arrive. They are then not kept, and count against no limit. */
  each?(records: unknown[], partition: number): void;
}

/**
 * One call of an action. Closures are captured in the constructor, before anything is awaited, so that the tasks see
 * the variables as they were at the call. An action may run several jobs: `take` does, and so does a sort.
 */
export class Action {
  readonly site = new CallSite('action');
  readonly cancellation = new AbortController();
  /** The job group and description at the time of the call. */
  readonly properties: Record<string, string>;
  private readonly closures: Capture;
  private readonly captured: Captured;
  private resultBytes = 0;

  constructor(
    readonly app: Application,
    last: RddNode,
  ) {
    this.properties = { ...app.localProperties };
    this.closures = new Capture(app.captureHost);
    this.captured = app.planner.capture(last, this.closures);
  }

  /** A snapshot of functions that the action itself runs. Call it before awaiting anything. */
  capture(functions: unknown[]): Snapshot {
    return this.closures.functions(functions, this.site);
  }

  /** Adds RDDs that the action has made on top of its own. A function that it has seen keeps its first snapshot. */
  adopt(node: RddNode): RddNode {
    for (const [each, snapshot] of this.app.planner.capture(node, this.closures)) this.captured.set(each, snapshot);
    return node;
  }

  layout(node: RddNode): Promise<Layout> {
    return node.resolve(this);
  }

  /** Runs one job, and gives the records of each of its partitions, in the order asked for. */
  async run<T>(node: RddNode, ending: Ending, { partitions, site = this.site, each }: JobOptions = {}): Promise<T[][]> {
    const { app } = this;
    const { signal } = this.cancellation;
    const layout = await this.layout(node);
    await app.ready(signal);
    const wanted = partitions ?? [...Array(layout.partitions).keys()];
    const limit = app.settings.get('spark.driver.maxResultSize') || Infinity;
    const results = new Map<number, Uint8Array[]>();
    const onResult = (partition: number, frames: Uint8Array[]) => {
      if (each) return each(decodeRecords(frames, app.classes), partition);
      for (const frame of frames) this.resultBytes += frame.length;
      if (this.resultBytes > limit) throw resultTooLarge(limit);
      results.set(partition, frames);
    };
    const stage = app.planner.plan(node, ending, site, this.captured, this.closures);
    await app.runner.run({ stage, partitions: wanted, properties: this.properties, signal, onResult });
    return wanted.map((partition) => decodeRecords(results.get(partition) ?? [], app.classes) as T[]);
  }

  /** Runs only the map side of a shuffle, and gives the bytes that each map task wrote for each reduce partition. */
  async runMapStage(shuffle: Shuffle): Promise<Float64Array[]> {
    const { app, properties } = this;
    const { signal } = this.cancellation;
    const partitions = [...Array((await this.layout(shuffle.parent)).partitions).keys()];
    await app.ready(signal);
    for (;;) {
      const stage = app.planner.planShuffle(shuffle, this.captured, this.closures);
      await app.runner.run({ stage, partitions, properties, signal, onResult() {} });
      // An output may have been lost between the job's end and now.
      const sizes = partitions.map((map) => app.dag.outputs.of(shuffle.id).get(map)?.sizes);
      if (sizes.every((each) => each !== undefined)) return sizes;
    }
  }

  /** Lets the next job bring a full `spark.driver.maxResultSize` again, once earlier results have been handed over. */
  forgetResults(): void {
    this.resultBytes = 0;
  }

  /** Writes a folder with a file for each partition. It appears whole or not at all. */
  async save(node: RddNode, path: string, format: OutputFormat): Promise<void> {
    await this.layout(node);
    const output = await JobOutput.begin(path, this.app.settings);
    const spare = isLocal(path) ? removeWithUs(parentOf(output.attempts)) : undefined;
    try {
      await output.commit((await this.run<string>(node, { type: 'save', folder: output.attempts, format })).flat());
    } finally {
      await output.cleanUp();
      spare?.();
    }
  }
}
