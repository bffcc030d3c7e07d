const END_OF_STREAM = 16384;

/** Decodes LZO1X, which npm offers only as a GPL addon. Each instruction is a run of literals, or a match and up to 3. */
export function unpackLzo(input: Uint8Array, limit: number): Uint8Array {
  const output = new Uint8Array(Math.min(limit, 256 * input.length));
  let from = 0;
  let to = 0;
  const damaged = () => new Error('an LZO block is damaged');
  const byte = () => {
    if (from >= input.length) throw damaged();
    return input[from++];
  };
  /** A length of 0 in the instruction goes on in the bytes after it. */
  const extended = (instruction: number, mask: number) => {
    if (instruction & mask) return instruction & mask;
    let length = mask;
    for (let next = byte(); ; next = byte()) {
      length += next || 255;
      if (next) return length;
    }
  };
  const copyLiterals = (count: number) => {
    if (from + count > input.length || to + count > output.length) throw damaged();
    for (let left = count; left > 0; left--) output[to++] = input[from++];
    return count;
  };

  let literals = input[0] > 17 ? copyLiterals(byte() - 17) : 0;
  while (from < input.length) {
    const instruction = byte();
    let length: number;
    let distance: number;
    let trailer = instruction;
    if (instruction >= 64) {
      length = (instruction >> 5) + 1;
      distance = (byte() << 3) + ((instruction >> 2) & 7) + 1;
    } else if (instruction >= 16) {
      const near = instruction >= 32;
      length = extended(instruction, near ? 31 : 7) + 2;
      trailer = byte() | (byte() << 8);
      distance = (trailer >> 2) + (near ? 1 : END_OF_STREAM + ((instruction & 8) << 11));
      if (!near && distance === END_OF_STREAM) return output.subarray(0, to);
    } else if (literals === 0) {
      literals = copyLiterals(extended(instruction, 15) + 3);
      continue;
    } else {
      length = literals < 4 ? 2 : 3;
      distance = (byte() << 2) + (instruction >> 2) + (literals < 4 ? 1 : 2049);
    }
    if (distance > to || to + length > output.length) throw damaged();
    for (; length > 0; length--, to++) output[to] = output[to - distance];
    literals = copyLiterals(trailer & 3);
  }
  throw damaged();
}
