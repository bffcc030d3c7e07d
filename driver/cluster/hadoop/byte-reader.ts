import { SpindleError } from '../../../protocol/errors.ts';

/** Takes exact amounts from a stream of chunks. `name` words the error for one that ends too soon. */
export class ByteReader {
  private readonly chunks: AsyncIterator<Uint8Array>;
  private held: Buffer = Buffer.alloc(0);

  constructor(
    source: AsyncIterable<Uint8Array>,
    private readonly name: string,
  ) {
    this.chunks = source[Symbol.asyncIterator]();
  }

  async isAtEnd(): Promise<boolean> {
    while (this.held.length === 0) {
      const { value, done } = await this.chunks.next();
      if (done) return true;
      this.held = Buffer.from(value.buffer, value.byteOffset, value.length);
    }
    return false;
  }

  /** The next `length` bytes, as they come. They must all be read before anything else is. */
  async *stream(length: number): AsyncGenerator<Buffer> {
    for (let left = length; left > 0; ) {
      if (await this.isAtEnd()) throw new SpindleError('CORRUPT_FILE', `${this.name} ends too soon.`);
      const piece = this.held.subarray(0, left);
      this.held = this.held.subarray(piece.length);
      left -= piece.length;
      yield piece;
    }
  }

  async take(length: number): Promise<Buffer> {
    const pieces: Buffer[] = [];
    for await (const piece of this.stream(length)) pieces.push(piece);
    return Buffer.concat(pieces);
  }

  async skip(length: number): Promise<void> {
    for await (const _ of this.stream(length));
  }

  async line(): Promise<string> {
    const bytes: number[] = [];
    for (let [byte] = await this.take(1); byte !== 0x0a; [byte] = await this.take(1)) bytes.push(byte);
    return Buffer.from(bytes).toString();
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
