/** Streams zstd. Its frames are walked here, because their starts are where the reading of a growing file can resume. */
import type { ZSTDDecoder } from 'zstddec/stream';
import type { Input, Piece } from './blocks.ts';

const MAGIC = 0xfd2fb528;
/** The magic number of a frame that holds no content, but for its last four bits. `pzstd` writes them. */
const SKIPPABLE = 0x184d2a5;
const RUN_LENGTH_BLOCK = 1;
const CHECKSUM_BYTES = 4;

/**
 * Decodes one frame, a block at a time. zstddec pulls its input, and does not report an error: it just stops pulling.
 * A block is never larger than its output buffer, so each step must take exactly the one block that it is offered.
 */
class FrameDecoder {
  private offered: Uint8Array | undefined;
  private readonly steps: Generator<Uint8Array>;

  constructor(library: ZSTDDecoder) {
    this.steps = library.decodeStreaming(this.input());
  }

  decode(block: Uint8Array): Uint8Array {
    this.offered = block;
    const { value } = this.steps.next();
    if (this.offered) throw new Error('a zstd block is corrupt');
    return value;
  }

  /** Frees the decoder, and tells whether the frame was whole and sound. */
  finish(): boolean {
    this.offered = undefined;
    try {
      return this.steps.next().done === true;
    } catch {
      return false;
    }
  }

  private *input(): Generator<Uint8Array> {
    for (let block = this.offered; block; block = this.offered) {
      this.offered = undefined;
      yield block;
    }
  }
}

export async function* zstd(input: Input): AsyncGenerator<Piece> {
  const library = new (await import('zstddec/stream')).ZSTDDecoder();
  await library.init();
  while (!(await input.atEnd())) {
    const start = input.offset;
    const opening = await input.take(5);
    if (opening.readUInt32LE() >>> 4 === SKIPPABLE) {
      await input.take(Buffer.concat([opening, await input.take(3)]).readUInt32LE(4));
      continue;
    }
    if (opening.readUInt32LE() !== MAGIC) throw new Error('a frame does not begin as zstd frames do');
    const descriptor = opening[4];
    const hasWindow = (descriptor & 0x20) === 0;
    const fields = Number(hasWindow) + [0, 1, 2, 4][descriptor & 3] + [hasWindow ? 0 : 1, 2, 4, 8][descriptor >> 6];
    let unsent = [opening, await input.take(fields)];

    const frame = new FrameDecoder(library);
    let isSound: boolean;
    try {
      for (let last = false; !last; unsent = []) {
        const header = await input.take(3);
        const bits = header.readUIntLE(0, 3);
        last = (bits & 1) === 1;
        const stored = ((bits >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : bits >> 3;
        const block = await input.take(stored + (last && descriptor & 4 ? CHECKSUM_BYTES : 0));
        yield { start, bytes: frame.decode(Buffer.concat([...unsent, header, block])) };
      }
    } finally {
      isSound = frame.finish();
    }
    if (!isSound) throw new Error('a zstd frame is corrupt');
  }
}
