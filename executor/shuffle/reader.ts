import { ChunkReader } from '../../core/codec/bytes.ts';
import { type Batch, decodeFrames } from '../../core/codec/frames.ts';
import type { MapOutputAddress } from '../../core/plan.ts';
import { locateBlock } from '../../core/shuffle/files.ts';
import { BLOCK_HEADER, whyUnreadable } from '../../core/shuffle/service.ts';
import { codeOf, messageOf } from '../../protocol/errors.ts';
import { type Address, hostPort } from '../../protocol/listen.ts';
import { TaskKilled } from '../task/host.ts';
import type { Task } from '../task/task.ts';

/** A map output cannot be read. It is not this task's fault: the driver has the output made again. */
export class FetchFailure extends Error {
  constructor(
    readonly what: { shuffle: number; map: number; name?: string; wholeServer: boolean },
    message: string,
  ) {
    super(message);
  }
}

/** The server answered, and said that it cannot read one block. */
class BlockRefused extends Error {}

/** All the blocks that one server has for this task, as one stream, asked for before any is needed. */
class RemoteBlocks {
  private readonly input: ChunkReader;

  constructor(
    private readonly task: Task,
    server: Address,
    names: string[],
    start: number,
    end: number,
  ) {
    const { host } = task;
    const opened = host.start('open', { from: 'shuffle', server, request: { names, start, end } });
    this.input = new ChunkReader(
      (function* () {
        yield* host.chunks(opened() as number);
      })(),
    );
  }

  *next(): Generator<Uint8Array> {
    const { input } = this;
    const { metrics } = this.task;
    const length = this.timed(() => input.read(BLOCK_HEADER), BLOCK_HEADER).readDoubleLE();
    if (length < 0) throw new BlockRefused(input.read(-length).toString());
    metrics.shuffleRemoteBlocks += Number(length > 0);
    metrics.shuffleRemoteBytes += length;
    for (let left = length; left > 0; ) {
      const chunk = this.timed(() => input.some(left), 1);
      left -= chunk.length;
      yield chunk;
    }
  }

  close(): void {
    this.input.close();
  }

  private timed(read: () => Buffer, atLeast: number): Buffer {
    const started = performance.now();
    const bytes = read();
    this.task.metrics.shuffleFetchWaitTime += performance.now() - started;
    if (bytes.length < atLeast) throw new Error('the reply is cut short');
    return bytes;
  }
}

/**
 * Reduce partitions `start` up to `end` of every map output. They always come in map order, wherever they are, so that
 * a partition has the same records in the same order each time that it is computed.
 */
export function* readShuffle(task: Task, shuffle: number, start: number, end: number): Generator<Batch> {
  const { metrics, thread } = task;
  const outputs = task.plan.shuffles.get(shuffle) ?? [];
  const here = thread.place.shuffleServer && hostPort(thread.place.shuffleServer);
  const serverOf = (output: MapOutputAddress | undefined) =>
    output?.server && hostPort(output.server) !== here ? hostPort(output.server) : undefined;

  const wanted = new Map<string, MapOutputAddress[]>();
  for (const output of outputs) {
    const server = serverOf(output);
    if (server && output && !wanted.get(server)?.push(output)) wanted.set(server, [output]);
  }
  const remotes = new Map<string | undefined, RemoteBlocks>();
  for (const [server, held] of wanted) {
    remotes.set(
      server,
      new RemoteBlocks(
        task,
        held[0].server as Address,
        held.map(({ name }) => name),
        start,
        end,
      ),
    );
  }

  function* chunksOf(map: number): Generator<Uint8Array> {
    const output = outputs[map];
    if (!output) throw fail(map, 'it was lost', false);
    const remote = remotes.get(serverOf(output));
    try {
      if (remote) return yield* remote.next();
      const { length, chunks } = locateBlock(thread.place.localDir, output.name, start, end);
      metrics.shuffleLocalBlocks += Number(length > 0);
      metrics.shuffleLocalBytes += length;
      yield* chunks;
    } catch (error) {
      throw error instanceof TaskKilled
        ? error
        : fail(map, whyUnreadable(error), remote !== undefined && !(error instanceof BlockRefused));
    }
  }

  function fail(map: number, why: string, wholeServer: boolean): FetchFailure {
    const output = outputs[map];
    const where = output?.server ? ` from ${hostPort(output.server)}` : '';
    const failure = new FetchFailure(
      { shuffle, map, name: output?.name, wholeServer },
      `Cannot read output ${map} of shuffle ${shuffle}${where}: ${why}.`,
    );
    task.fetchFailure = failure;
    return failure;
  }

  let map = 0;
  try {
    for (; map < outputs.length; map++) {
      for (const batch of decodeFrames(chunksOf(map), task.classes)) {
        metrics.shuffleRecordsRead += batch.length;
        yield batch;
      }
    }
  } catch (error) {
    throw codeOf(error) === 'CORRUPT_DATA' ? fail(map, messageOf(error), false) : error;
  } finally {
    for (const remote of remotes.values()) remote.close();
  }
}
