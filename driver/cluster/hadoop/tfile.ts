/**
 * Hadoop's TFile, in which a NodeManager aggregates an application's logs. It is a row of blocks, each compressed by
 * itself, of keys and values. An index of the blocks is itself a block, which an index at the end of the file names.
 */
import { pipeline } from 'node:stream';
import { createInflate } from 'node:zlib';
import { SpindleError } from '../../../protocol/errors.ts';
import type { FileStatus, FileSystem } from '../../../storage/file-system.ts';
import { ByteReader } from './byte-reader.ts';

const MAGIC = Buffer.from('d111d36891b5d7b639df414092bae150', 'hex');
/** The offset of the last index, the version, and the magic. */
const TRAILER_BYTES = 8 + 4 + MAGIC.length;
const BLOCK_INDEX = 'data:BCFile.index';

interface Block {
  compression: string;
  offset: number;
  length: number;
}

/** TFile's own variable-length integer. The first byte tells the size, and for small sizes holds the top bits. */
async function readNumber(input: ByteReader): Promise<number> {
  const first = (await input.take(1)).readInt8();
  if (first >= -32) return first;
  if (first < -120) {
    const bytes = await input.take(first + 129);
    return Number(BigInt.asIntN(8 * bytes.length, BigInt(`0x${bytes.toString('hex')}`)));
  }
  const [bias, size] = first >= -72 ? [52, 1] : first >= -104 ? [88, 2] : [112, 3];
  return (first + bias) * 256 ** size + (await input.take(size)).readUIntBE(0, size);
}

const readString = async (input: ByteReader) => (await input.take(await readNumber(input))).toString();

async function readBlock(input: ByteReader, compression: string): Promise<Block> {
  const [offset, length, _rawLength] = [await readNumber(input), await readNumber(input), await readNumber(input)];
  return { compression, offset, length };
}

/** A value is a row of pieces. Each but the last has its length negated. */
async function* pieces(input: ByteReader): AsyncGenerator<Buffer> {
  for (let length = -1; length < 0; ) {
    length = await readNumber(input);
    yield* input.stream(Math.abs(length));
  }
}

/** What is left unread of a value is skipped when the next entry is asked for. */
export async function* readTFile(
  fs: FileSystem,
  { path, size }: FileStatus,
): AsyncGenerator<{ key: Buffer; value: ByteReader }> {
  const refusal = (why: string) =>
    new SpindleError('UNKNOWN_LOG_FORMAT', `Cannot read ${path}: ${why}. Use Hadoop's \`yarn logs\`.`);
  const opened: ByteReader[] = [];
  const open = ({ compression, offset, length }: Block) => {
    if (compression !== 'none' && compression !== 'gz') throw refusal(`it is compressed with ${compression}`);
    const bytes = fs.read(path, offset, length);
    opened.push(new ByteReader(compression === 'gz' ? pipeline(bytes, createInflate(), () => {}) : bytes, path));
    return opened[opened.length - 1];
  };
  const from = (offset: number) => open({ compression: 'none', offset, length: size - offset });

  try {
    const trailer = size > TRAILER_BYTES ? await from(size - TRAILER_BYTES).take(TRAILER_BYTES) : undefined;
    if (!trailer?.subarray(-MAGIC.length).equals(MAGIC)) throw refusal('it is not a TFile');
    const named = new Map<string, Block>();
    const names = from(Number(trailer.readBigInt64BE()));
    for (let left = await readNumber(names); left > 0; left--)
      named.set(await readString(names), await readBlock(names, await readString(names)));
    const indexBlock = named.get(BLOCK_INDEX);
    if (!indexBlock) throw refusal('it has no index');

    const index = open(indexBlock);
    const compression = await readString(index);
    const blocks: Block[] = [];
    for (let left = await readNumber(index); left > 0; left--) blocks.push(await readBlock(index, compression));
    for (const block of blocks) {
      const input = open(block);
      while (!(await input.isAtEnd())) {
        const key = await input.take(await readNumber(input));
        const value = pieces(input);
        yield { key, value: new ByteReader(value, path) };
        for await (const _ of value);
      }
    }
  } finally {
    await Promise.all(opened.map((each) => each.close()));
  }
}
