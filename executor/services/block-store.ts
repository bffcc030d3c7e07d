import { randomUUID } from 'node:crypto';
import { appendFileSync, closeSync, openSync, readSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { BlockStatus } from '../../core/messages.ts';
import { rddOfBlock, type StorageLevel } from '../../core/storage-level.ts';
import { movable } from '../thread-protocol.ts';

const CHUNK_BYTES = 1 << 20;

/** The frames of one partition: in memory, or else in a file. */
export class Block {
  size = 0;
  frames: Uint8Array[] = [];
  file: string | undefined;

  constructor(
    readonly id: string,
    readonly level: StorageLevel,
    private readonly isReplica = false,
  ) {}

  /** Whether its bytes have been on a disk or a network. */
  get hasTravelled(): boolean {
    return this.isReplica || this.file !== undefined;
  }

  get memorySize(): number {
    return this.file ? 0 : this.size;
  }

  /** What is read is the block as it is now, even if it is moved or dropped meanwhile. */
  open(): Iterator<Uint8Array> {
    return this.file ? fileChunks(openSync(this.file, 'r'), this.size) : frameChunks(this.frames);
  }
}

function* frameChunks(frames: readonly Uint8Array[]): Generator<Uint8Array> {
  for (let from = 0, to = 0; from < frames.length; from = to) {
    for (let size = 0; to < frames.length && size < CHUNK_BYTES; to++) size += frames[to].length;
    yield movable(Buffer.concat(frames.slice(from, to)));
  }
}

/** Not a generator, since one that never started would not close the file. */
function fileChunks(descriptor: number, size: number): Iterator<Uint8Array> {
  let left = size;
  let open = true;
  const finish = (): IteratorResult<Uint8Array> => {
    if (open) closeSync(descriptor);
    open = false;
    return { done: true, value: undefined };
  };
  return {
    return: finish,
    next() {
      if (left === 0 || !open) return finish();
      const chunk = Buffer.allocUnsafe(Math.min(left, CHUNK_BYTES));
      const count = readSync(descriptor, chunk);
      if (count === 0) throw new Error('the file of a cached block is cut short');
      left -= count;
      return { done: false, value: chunk.subarray(0, count) };
    },
  };
}

/**
 * An executor's cached partitions. They are kept encoded, outside every task's heap, so any thread can read them, a
 * task cannot change them, and their size is exact.
 */
export class BlockStore {
  /** Least recently used first. */
  private readonly blocks = new Map<string, Block>();
  /** Memory of kept blocks and of those being written. */
  private held = 0;
  /** Memory that tasks are working in. */
  private reserved = 0;

  constructor(
    private readonly pool: number,
    private readonly folder: string,
    private readonly changed: (block: string, status: BlockStatus | undefined) => void,
  ) {}

  open(id: string): Iterator<Uint8Array> | undefined {
    const block = this.blocks.get(id);
    if (!block) return undefined;
    this.blocks.delete(id);
    this.blocks.set(id, block);
    try {
      return block.open();
    } catch {
      this.drop(id); // Its file is gone. The caller computes it again.
      return undefined;
    }
  }

  hasTravelled(id: string): boolean {
    return this.blocks.get(id)?.hasTravelled ?? true;
  }

  /** Adds to a block that is not kept yet. It goes on in a file once memory cannot be had. */
  append(block: Block, frame: Uint8Array): void {
    if (!block.file && !(block.level.useMemory && this.makeRoom(frame.length, block))) this.moveToDisk(block);
    if (block.file) {
      appendFileSync(block.file, frame);
    } else {
      block.frames.push(frame);
      this.held += frame.length;
    }
    block.size += frame.length;
  }

  /** False if the block did not fit and its level forbids the disk. It is then discarded. */
  keep(block: Block): boolean {
    if (block.file && !block.level.useDisk) {
      this.discard(block);
      return false;
    }
    const older = this.blocks.get(block.id);
    if (older) this.discard(older);
    this.blocks.set(block.id, block);
    this.report(block);
    return true;
  }

  discard(block: Block): void {
    this.held -= block.memorySize;
    if (block.file) rmSync(block.file, { force: true });
  }

  drop(id: string): void {
    const block = this.blocks.get(id);
    if (!block) return;
    this.blocks.delete(id);
    this.discard(block);
    this.changed(id, undefined);
  }

  dropRdd(rdd: number): void {
    for (const id of this.blocks.keys()) if (rddOfBlock(id) === rdd) this.drop(id);
  }

  /** Takes memory for tasks, or gives it back if `bytes` is negative. */
  reserve(bytes: number): void {
    this.reserved += bytes;
    this.makeRoom(0);
  }

  /** Evicts at least so many bytes, if there are any, for a container that is fuller than the pool accounts for. */
  shrink(bytes: number): void {
    this.makeRoom(this.pool - this.held - this.reserved + bytes);
  }

  /** Evicts until `bytes` more fit. As in Spark, a block never evicts its own RDD: a scan would then find nothing. */
  private makeRoom(bytes: number, wanting?: Block): boolean {
    const fits = () => this.held + this.reserved + bytes <= this.pool;
    if (fits()) return true;
    for (const block of this.blocks.values()) {
      if (block.memorySize === 0 || (wanting && rddOfBlock(block.id) === rddOfBlock(wanting.id))) continue;
      this.evict(block);
      if (fits()) return true;
    }
    return false;
  }

  private evict(block: Block): void {
    try {
      if (block.level.useDisk) this.moveToDisk(block);
    } catch {
      // The disk is full. A cached block can always be dropped instead.
    }
    if (block.file) this.report(block);
    else this.drop(block.id);
  }

  private moveToDisk(block: Block): void {
    const file = join(this.folder, `${block.id}.${randomUUID()}`);
    try {
      for (const frame of [new Uint8Array(0), ...block.frames]) appendFileSync(file, frame);
    } catch (error) {
      rmSync(file, { force: true });
      throw error;
    }
    this.held -= block.size;
    block.frames = [];
    block.file = file;
  }

  private report({ id, level, size, memorySize }: Block): void {
    this.changed(id, { level, memorySize, diskSize: size - memorySize });
  }
}
