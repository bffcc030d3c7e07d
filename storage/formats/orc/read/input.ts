import type { Unpack } from '../compression.ts';

export interface Blocks {
  unpack: Unpack;
  size: number;
}

const EMPTY = new Uint8Array(0);

/** One stream of a file. Blocks are unpacked as they are reached, so a stripe is never held whole in that form. */
export class Input {
  /** Decoders read `bytes` from `position` themselves, after `need`. */
  bytes: Uint8Array = EMPTY;
  position = 0;
  private packed: Uint8Array;

  constructor(
    stored: Uint8Array,
    private readonly blocks: Blocks | undefined,
  ) {
    this.packed = blocks ? stored : EMPTY;
    if (!blocks) this.bytes = plain(stored);
  }

  /** Makes the next `count` bytes contiguous. */
  need(count: number): void {
    if (this.position + count > this.bytes.length && !this.extend(count)) throw new Error('a stream ends too soon');
  }

  byte(): number {
    this.need(1);
    return this.bytes[this.position++];
  }

  take(count: number): Uint8Array {
    this.need(count);
    return this.bytes.subarray(this.position, (this.position += count));
  }

  rest(): Uint8Array {
    this.extend(Number.POSITIVE_INFINITY);
    return this.take(this.bytes.length - this.position);
  }

  private extend(count: number): boolean {
    const pieces = this.position < this.bytes.length ? [this.bytes.subarray(this.position)] : [];
    let length = this.bytes.length - this.position;
    while (length < count && this.blocks && this.packed.length > 0) {
      const header = this.packed[0] | (this.packed[1] << 8) | (this.packed[2] << 16);
      const end = 3 + (header >> 1);
      if (end > this.packed.length) throw new Error('a compressed block is cut short');
      const block = this.packed.subarray(3, end);
      const piece = header & 1 ? block : this.blocks.unpack(block, this.blocks.size);
      this.packed = this.packed.subarray(end);
      pieces.push(piece);
      length += piece.length;
    }
    this.bytes = plain(pieces.length === 1 ? pieces[0] : Buffer.concat(pieces));
    this.position = 0;
    return length >= count;
  }
}

/** Loops that see only one class of array stay fast. */
const plain = (bytes: Uint8Array) => new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
