/** A task's blocking reads and writes of files, local or not. */
import { closeSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { codeOf, SpindleError } from '../../protocol/errors.ts';
import { compressionOf } from '../../storage/compression.ts';
import { isLocal } from '../../storage/file-system.ts';
import type { Task } from '../task/task.ts';

const CHUNK_BYTES = 256 * 1024;

function* localChunks(path: string, start: number): Generator<Uint8Array> {
  const descriptor = openSync(path, 'r');
  try {
    for (let position = start; ; ) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const count = readSync(descriptor, chunk, 0, CHUNK_BYTES, position);
      if (count === 0) return;
      position += count;
      yield chunk.subarray(0, count);
    }
  } finally {
    closeSync(descriptor);
  }
}

/** The bytes of an input file from `start`. With `decompress`, its suffix says how it is compressed. */
export function* readFile(task: Task, path: string, start: number, decompress: boolean): Generator<Uint8Array> {
  try {
    if (isLocal(path) && !(decompress && compressionOf(path))) yield* localChunks(path, start);
    else yield* task.host.chunks(task.host.call('open', { from: 'file', path, start, decompress }));
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    throw new SpindleError(
      'INPUT_NOT_FOUND',
      `This executor cannot find ${path}. It was deleted, or is not at that path on every node.`,
    );
  }
}

/** A local file, written in large pieces. It is closed when the task ends, if not before. */
export class FileWriter {
  size = 0;
  private descriptor: number | undefined;
  private pieces: Uint8Array[] = [];
  private buffered = 0;

  constructor(
    task: Task,
    readonly path: string,
  ) {
    this.descriptor = openSync(path, 'w');
    task.onEnd(() => {
      if (this.descriptor === undefined) return;
      closeSync(this.descriptor);
      rmSync(path, { force: true }); // never finished
    });
  }

  write(bytes: Uint8Array): void {
    if (bytes.length >= CHUNK_BYTES / 4) this.flush();
    this.pieces.push(bytes);
    this.size += bytes.length;
    this.buffered += bytes.length;
    if (this.buffered >= CHUNK_BYTES / 4) this.flush();
  }

  flush(): void {
    const bytes = this.pieces.length === 1 ? this.pieces[0] : Buffer.concat(this.pieces);
    for (let at = 0; at < bytes.length; ) at += writeSync(this.descriptor as number, bytes, at);
    [this.pieces, this.buffered] = [[], 0];
  }

  close(): void {
    this.flush();
    closeSync(this.descriptor as number);
    this.descriptor = undefined;
  }
}
