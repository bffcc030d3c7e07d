/** A buffer that grows as it is written. Numbers are little-endian. */
export class ByteWriter {
  buffer = Buffer.allocUnsafeSlow(64 * 1024);
  view = new DataView(this.buffer.buffer);
  length = 0;

  /** Makes room for `count` more bytes and gives their offset. Read `buffer` and `view` only after this call. */
  reserve(count: number): number {
    const at = this.length;
    this.length += count;
    if (this.length > this.buffer.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(this.length, 2 * this.buffer.length));
      this.buffer.copy(larger, 0, 0, at);
      this.buffer = larger;
      this.view = new DataView(larger.buffer);
    }
    return at;
  }

  u8(value: number): void {
    const at = this.reserve(1);
    this.buffer[at] = value;
  }

  u32(value: number): void {
    const at = this.reserve(4);
    this.view.setUint32(at, value, true);
  }

  raw(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length);
    this.buffer.set(bytes, at);
  }

  /** What has been written. Valid until the next write. */
  written(): Buffer {
    return this.buffer.subarray(0, this.length);
  }
}

export class ByteReader {
  readonly buffer: Buffer;
  readonly view: DataView;
  private position = 0;

  constructor(bytes: Uint8Array) {
    this.buffer = asBuffer(bytes);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  /** Steps over `count` bytes and gives their offset. */
  skip(count: number): number {
    const at = this.position;
    this.position += count;
    return at;
  }

  peek(): number {
    return this.view.getUint8(this.position);
  }

  u8(): number {
    return this.view.getUint8(this.skip(1));
  }

  u32(): number {
    return this.view.getUint32(this.skip(4), true);
  }

  raw(count: number): Buffer {
    return this.buffer.subarray(this.skip(count), this.position);
  }
}

export const asBuffer = (view: ArrayBufferView): Buffer => Buffer.from(view.buffer, view.byteOffset, view.byteLength);

/** Reads pieces of any length from chunks of any length. */
export class ChunkReader {
  private rest: Buffer = Buffer.alloc(0);
  /** Bytes handed out so far. */
  consumed = 0;

  constructor(private readonly chunks: Iterator<Uint8Array>) {}

  atEnd(): boolean {
    while (this.rest.length === 0) {
      const next = this.chunks.next();
      if (next.done) return true;
      this.rest = asBuffer(next.value);
    }
    return false;
  }

  /** Up to `count` bytes, without copying. Empty only at the end. */
  some(count: number): Buffer {
    this.atEnd();
    const piece = this.rest.subarray(0, count);
    this.rest = this.rest.subarray(piece.length);
    this.consumed += piece.length;
    return piece;
  }

  /** `count` bytes, or fewer if the input ends first. */
  read(count: number): Buffer {
    if (count === 0) return Buffer.alloc(0);
    const pieces = [this.some(count)];
    for (let missing = count - pieces[0].length; missing > 0 && !this.atEnd(); ) {
      missing -= pieces[pieces.push(this.some(missing)) - 1].length;
    }
    return pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
  }

  close(): void {
    this.chunks.return?.();
  }
}
