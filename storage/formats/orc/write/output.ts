import { DEFAULT_BLOCK_SIZE, type Pack } from '../compression.ts';

/** One stream of a file. Each block is packed as it fills. */
export class Output {
  /** Encoders write to `bytes` at `position` themselves, after `reserve`. */
  bytes = new Uint8Array(256);
  position = 0;
  private pieces: Uint8Array[] = [];
  private stored = 0;

  constructor(private readonly pack: Pack | undefined) {}

  /** The memory that it holds. */
  get size(): number {
    return this.stored + this.position;
  }

  reserve(count: number): void {
    if (this.position >= DEFAULT_BLOCK_SIZE) this.packBlocks(DEFAULT_BLOCK_SIZE);
    if (this.position + count <= this.bytes.length) return;
    const larger = new Uint8Array(Math.ceil(1.5 * (this.position + count)));
    larger.set(this.bytes.subarray(0, this.position));
    this.bytes = larger;
  }

  write(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.position);
    this.position += bytes.length;
  }

  /** Gives the stream as it is stored, and starts the next. */
  finish(): Uint8Array[] {
    this.packBlocks(1);
    this.stored = 0;
    return this.pieces.splice(0);
  }

  private packBlocks(smallest: number): void {
    let start = 0;
    while (this.position - start >= smallest) {
      const block = this.bytes.subarray(start, Math.min(start + DEFAULT_BLOCK_SIZE, this.position));
      const piece = this.pack ? framed(block, this.pack(block)) : block.slice();
      this.pieces.push(piece);
      this.stored += piece.length;
      start += block.length;
    }
    this.bytes.copyWithin(0, start, this.position);
    this.position -= start;
  }
}

/** A block that does not shrink is kept as it was, which the lowest bit of its header says. */
function framed(original: Uint8Array, packed: Uint8Array): Uint8Array {
  const body = packed.length < original.length ? packed : original;
  const piece = Buffer.allocUnsafe(3 + body.length);
  piece.writeUIntLE(2 * body.length + (body === original ? 1 : 0), 0, 3);
  piece.set(body, 3);
  return piece;
}
