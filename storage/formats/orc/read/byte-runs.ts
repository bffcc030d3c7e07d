import type { Input } from './input.ts';

/** Bytes in run-length encoding. */
export class ByteRuns {
  private left = 0;
  /** The byte that the current run repeats, or -1 in a run of literals. */
  private repeats = -1;

  constructor(private readonly input: Input) {}

  read(count: number): Uint8Array {
    const values = new Uint8Array(count);
    for (let at = 0; at < count; ) {
      if (this.left === 0) {
        const header = this.input.byte();
        this.left = header < 128 ? header + 3 : 256 - header;
        this.repeats = header < 128 ? this.input.byte() : -1;
      }
      const step = Math.min(this.left, count - at);
      if (this.repeats < 0) values.set(this.input.take(step), at);
      else values.fill(this.repeats, at, at + step);
      this.left -= step;
      at += step;
    }
    return values;
  }
}

/** Booleans, eight to a byte from the highest bit, in byte runs. */
export class BitRuns {
  private readonly bytes: ByteRuns;
  private current = 0;
  private bitsLeft = 0;

  constructor(input: Input) {
    this.bytes = new ByteRuns(input);
  }

  /** A byte for each value: 0 or 1. */
  read(count: number): Uint8Array {
    const values = new Uint8Array(count);
    let { current, bitsLeft } = this;
    const bytes = this.bytes.read(Math.ceil(Math.max(0, count - bitsLeft) / 8));
    for (let at = 0, next = 0; at < count; at++) {
      if (bitsLeft === 0) {
        current = bytes[next++];
        bitsLeft = 8;
      }
      values[at] = (current >> --bitsLeft) & 1;
    }
    this.current = current;
    this.bitsLeft = bitsLeft;
    return values;
  }
}
