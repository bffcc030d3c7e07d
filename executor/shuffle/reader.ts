import { ChunkReader } from '../../core/codec/bytes.ts';
import { type Frame, readFrame } from '../../core/codec/frames.ts';
import type { UnreadOutput } from '../../core/messages.ts';
import type { MapOutputAddress, ShuffleRange } from '../../core/plan.ts';
import { locateBlock } from '../../core/shuffle/files.ts';
import { BLOCK_HEADER, whyUnreadable } from '../../core/shuffle/service.ts';
import { codeOf } from '../../protocol/errors.ts';
import { type Address, hostPort } from '../../protocol/listen.ts';
import { TaskKilled } from '../task/host.ts';
import type { Task } from '../task/task.ts';

/** Map outputs cannot be read. It is not this task's fault: the driver has them made again. */
export class FetchFailure extends Error {
  constructor(
    readonly shuffle: number,
    readonly outputs: UnreadOutput[],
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
  /** Bytes of the current block that have not been read. */
  private left = 0;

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
        yield* host.chunks(opened());
      })(),
    );
  }

  *next(): Generator<Uint8Array> {
    const { input } = this;
    const { metrics } = this.task;
    while (this.left > 0) this.left -= this.timed(() => input.some(this.left), 1).length; // of a damaged block
    const length = this.timed(() => input.read(BLOCK_HEADER), BLOCK_HEADER).readDoubleLE();
    if (length < 0) throw new BlockRefused(input.read(-length).toString());
    metrics.shuffleRemoteBlocks += Number(length > 0);
    metrics.shuffleRemoteBytes += length;
    for (this.left = length; this.left > 0; ) {
      const chunk = this.timed(() => input.some(this.left), 1);
      this.left -= chunk.length;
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

/** The blocks that one task wants of some map outputs. They must be read in order. */
class Blocks {
  private readonly remotes = new Map<string | undefined, RemoteBlocks>();
  private readonly here: string | undefined;

  constructor(
    private readonly task: Task,
    outputs: readonly (MapOutputAddress | undefined)[],
    private readonly start: number,
    private readonly end: number,
  ) {
    const { shuffleServer } = task.thread.place;
    this.here = shuffleServer && hostPort(shuffleServer);
    const wanted = new Map<string, MapOutputAddress[]>();
    for (const output of outputs) {
      const server = this.serverOf(output);
      if (server && output && !wanted.get(server)?.push(output)) wanted.set(server, [output]);
    }
    for (const [server, held] of wanted) {
      this.remotes.set(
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
  }

  /** Undefined for an output on this node's own disk. */
  serverOf(output: MapOutputAddress | undefined): string | undefined {
    const server = output?.server && hostPort(output.server);
    return server === this.here ? undefined : server;
  }

  *frames(output: MapOutputAddress | undefined): Generator<Frame> {
    if (!output) throw new BlockRefused('it was lost');
    const input = new ChunkReader(this.chunks(output));
    try {
      while (!input.atEnd()) yield readFrame(input);
    } finally {
      input.close();
    }
  }

  close(): void {
    for (const remote of this.remotes.values()) remote.close();
  }

  private chunks(output: MapOutputAddress): Iterator<Uint8Array> {
    const { metrics, thread } = this.task;
    const remote = this.remotes.get(this.serverOf(output));
    if (remote) return remote.next();
    const { length, chunks } = locateBlock(thread.place.localDir, output.name, this.start, this.end);
    metrics.shuffleLocalBlocks += Number(length > 0);
    metrics.shuffleLocalBytes += length;
    return chunks[Symbol.iterator]();
  }
}

/**
 * Reduce partition `start` of every map output, or what `range` says. They always come in map order, wherever they
 * are, so that a partition has the same records in the same order each time that it is computed.
 */
export function* readShuffle(task: Task, shuffle: number, start: number, range: ShuffleRange = {}): Generator<Frame> {
  const all = task.plan.shuffles.get(shuffle) ?? [];
  const { end = start + 1, maps: [from, to] = [0, all.length] } = range;
  const blocks = new Blocks(task, all.slice(from, to), start, end);

  const unread = (map: number, error: unknown): UnreadOutput => {
    if (error instanceof TaskKilled) throw error;
    const answered = error instanceof BlockRefused || codeOf(error) === 'CORRUPT_DATA';
    return { map, name: all[map]?.name, wholeServer: !answered && blocks.serverOf(all[map]) !== undefined };
  };

  /** Checks the outputs after a bad one too, so that one more attempt is enough however many a disk has lost. */
  const failure = (first: number, error: unknown): FetchFailure => {
    const outputs = [unread(first, error)];
    const silent = new Set(outputs[0].wholeServer ? [blocks.serverOf(all[first])] : []);
    for (let map = first + 1; map < to; map++) {
      try {
        if (!silent.has(blocks.serverOf(all[map]))) for (const _ of blocks.frames(all[map])) task.host.throwIfKilled();
      } catch (next) {
        if (outputs[outputs.push(unread(map, next)) - 1].wholeServer) silent.add(blocks.serverOf(all[map]));
      }
    }
    const server = all[first]?.server;
    const message = `Cannot read output ${first} of shuffle ${shuffle}${server ? ` from ${hostPort(server)}` : ''}: ${whyUnreadable(error)}.`;
    return (task.fetchFailure = new FetchFailure(shuffle, outputs, message));
  };

  function* framesOf(map: number): Generator<Frame> {
    try {
      yield* blocks.frames(all[map]);
    } catch (error) {
      throw failure(map, error);
    }
  }

  try {
    for (let map = from; map < to; map++) {
      for (const frame of framesOf(map)) {
        task.metrics.shuffleRecordsRead += frame.count;
        yield frame;
      }
    }
  } finally {
    blocks.close();
  }
}
