/** The framings in which Spark's JVM libraries compress a log. Each library is loaded only if a log needs it. */
import { MB } from '../../protocol/units.ts';
import type { Input, Piece } from '../../storage/formats/blocks.ts';
import { zstd } from '../../storage/formats/zstd.ts';

type Decoder = (input: Input) => AsyncGenerator<Piece>;

/** lz4-java's largest block. A larger length is damage, and must not be allocated. */
const MAX_BLOCK = 32 * MB;

function blockLength(length: number): number {
  if (length > MAX_BLOCK) throw new Error(`a block claims to hold ${length} bytes`);
  return length;
}

async function* plain(input: Input): AsyncGenerator<Piece> {
  while (!(await input.atEnd())) yield { start: input.offset, bytes: await input.takeSome() };
}

const LZ4_SEED = 0x9747b28c;

/** lz4-java's blocks, which are not LZ4's frame format. */
async function* lz4(input: Input): AsyncGenerator<Piece> {
  const [{ uncompressSync }, { xxHash32 }] = await Promise.all([import('lz4-napi'), import('js-xxhash')]);
  while (!(await input.atEnd())) {
    const start = input.offset;
    const header = await input.take(21);
    if (header.toString('latin1', 0, 8) !== 'LZ4Block') throw new Error('a block does not begin with "LZ4Block"');
    if (blockLength(header.readUInt32LE(13)) === 0) continue;
    const stored = await input.take(blockLength(header.readUInt32LE(9)));
    // lz4-napi takes a block with its original length in front.
    const bytes = header[8] >> 4 === 1 ? stored : uncompressSync(Buffer.concat([header.subarray(13, 17), stored]));
    if ((xxHash32(bytes, LZ4_SEED) & 0x0fffffff) !== header.readUInt32LE(17))
      throw new Error('a block fails its checksum');
    yield { start, bytes };
  }
}

const SNAPPY_MAGIC = 0x82534e41;

/** snappy-java's stream, whose 16-byte header may recur. */
async function* snappy(input: Input): AsyncGenerator<Piece> {
  const { uncompress } = (await import('snappyjs')).default;
  while (!(await input.atEnd())) {
    const start = input.offset;
    const length = (await input.take(4)).readUInt32BE();
    if (length === SNAPPY_MAGIC) await input.take(12);
    else yield { start, bytes: uncompress(await input.take(blockLength(length)), MAX_BLOCK) };
  }
}

async function* lzf(input: Input): AsyncGenerator<Piece> {
  while (!(await input.atEnd())) {
    const start = input.offset;
    const header = await input.take(5);
    if (header.toString('latin1', 0, 2) !== 'ZV') throw new Error('a block does not begin with "ZV"');
    const original = header[2] === 0 ? undefined : (await input.take(2)).readUInt16BE();
    const stored = await input.take(header.readUInt16BE(3));
    yield { start, bytes: original === undefined ? stored : expandLzf(stored, original) };
  }
}

/** A control byte under 32 counts literals. Any other holds a length and the high bits of a distance to copy from. */
function expandLzf(stored: Buffer, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  let filled = 0;
  for (let at = 0; at < stored.length; ) {
    const control = stored[at++];
    if (control < 32) {
      filled += stored.copy(bytes, filled, at, (at += control + 1));
      continue;
    }
    const end = filled + 2 + (control >> 5) + (control >> 5 === 7 ? stored[at++] : 0);
    const distance = ((control & 31) << 8) + stored[at++] + 1;
    if (!(distance <= filled && end <= length)) throw new Error('a block refers to bytes that it does not hold');
    for (; filled < end; filled++) bytes[filled] = bytes[filled - distance];
  }
  if (filled !== length) throw new Error('a block is not as long as it claims');
  return bytes;
}

const DECODERS = new Map<string | undefined, Decoder>(Object.entries({ zstd, lz4, snappy, lzf }));

/** Only its extension tells a file's codec. */
export const decoderOf = (path: string): Decoder =>
  DECODERS.get(/\.(\w+)$/.exec(path.replace(/\.(inprogress|compact)$/, ''))?.[1]) ?? plain;

export const isCompressed = (path: string): boolean => decoderOf(path) !== plain;
