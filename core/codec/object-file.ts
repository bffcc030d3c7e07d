/**
 * Object files and checkpoints: the magic, a version byte, frames, and an empty frame that marks the end, so that a
 * file cut at a frame boundary is not taken for a whole one.
 */
import { codeOf, messageOf, SpindleError } from '../../protocol/errors.ts';
import { ChunkReader } from './bytes.ts';
import type { Classes } from './format.ts';
import { type Batch, type FrameEncoder, readFrame } from './frames.ts';

const MAGIC = 'SPINDLE-OBJECTS';
const VERSION = 1;

export const objectFileHeader = (): Buffer => Buffer.concat([Buffer.from(MAGIC), Buffer.of(VERSION)]);

export const objectFileTrailer = (encoder: FrameEncoder): Uint8Array => encoder.encode([]);

/** The records of the frames that start from `start` up to `end`. */
export function* readObjectFile(
  path: string,
  chunks: Iterable<Uint8Array>,
  start: number,
  end: number,
  classes: Classes,
): Generator<Batch> {
  const input = new ChunkReader(chunks[Symbol.iterator]());
  try {
    const header = input.read(MAGIC.length + 1);
    if (header.toString('latin1', 0, header.length - 1) !== MAGIC) {
      throw new SpindleError(
        'CORRUPT_FILE',
        `${path} was not written by Spindle's saveAsObjectFile. To exchange data with Spark, use sequence files.`,
      );
    }
    if (header[MAGIC.length] > VERSION) {
      throw new SpindleError(
        'NEWER_FORMAT',
        `${path} has format ${header[MAGIC.length]}, and this Spindle reads up to ${VERSION}. Upgrade Spindle.`,
      );
    }
    for (let at = input.consumed; at < end || input.atEnd(); at = input.consumed) {
      const frame = readFrame(input);
      if (frame.count === 0) return;
      if (at >= start) yield frame.decode(classes);
    }
  } catch (error) {
    if (codeOf(error) !== 'CORRUPT_DATA') throw error;
    throw new SpindleError('CORRUPT_FILE', `${path} is damaged: ${messageOf(error)}.`);
  } finally {
    input.close();
  }
}
