/** What the decoders of block-compressed files take and give. */

/** The file ends inside a block. That is damage only if nobody is writing it any more. */
export class CutShort extends Error {}

/** Decoded bytes. Decoding can begin again at `start`, and then gives first the earlier pieces with the same `start`. */
export interface Piece {
  start: number;
  bytes: Uint8Array;
}

/** Reads exact numbers of bytes from a stream of chunks. */
export class Input {
  private readonly chunks: AsyncIterator<Uint8Array>;
  private held: Buffer = Buffer.alloc(0);

  /** `offset` is where in the file the next byte lies. */
  constructor(
    chunks: AsyncIterable<Uint8Array>,
    public offset: number,
  ) {
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  async atEnd(): Promise<boolean> {
    return !(await this.hold(1));
  }

  async take(length: number): Promise<Buffer> {
    if (this.held.length < length && !(await this.hold(length)))
      throw new CutShort('it ends inside a compressed block');
    const taken = this.held.subarray(0, length);
    this.held = this.held.subarray(length);
    this.offset += length;
    return taken;
  }

  /** Whatever has arrived. */
  takeSome(): Promise<Buffer> {
    return this.take(this.held.length);
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }

  private async hold(length: number): Promise<boolean> {
    const parts = this.held.length > 0 ? [this.held] : [];
    let total = this.held.length;
    while (total < length) {
      const { done, value } = await this.chunks.next();
      if (done) break;
      parts.push(Buffer.from(value.buffer, value.byteOffset, value.length));
      total += value.length;
    }
    this.held = parts.length === 1 ? parts[0] : Buffer.concat(parts);
    return total >= length;
  }
}
