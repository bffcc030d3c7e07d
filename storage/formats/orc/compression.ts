/** The codecs of ORC's compression blocks. Each library is loaded when a file needs it. */
import { brotliCompressSync, brotliDecompressSync, constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import { compressLz4 } from '../../../protocol/lz4.ts';
import { unpackLzo } from './lzo.ts';

/** By their numbers in a file. */
export const COMPRESSIONS = ['none', 'zlib', 'snappy', 'lzo', 'lz4', 'zstd', 'brotli'] as const;
export type OrcCompression = (typeof COMPRESSIONS)[number];
export type WritableCompression = Exclude<OrcCompression, 'lzo'>;

export const DEFAULT_BLOCK_SIZE = 256 * 1024;

export type Pack = (block: Uint8Array) => Uint8Array;
/** Throws if the block is damaged or would grow past `limit`. */
export type Unpack = (block: Uint8Array, limit: number) => Uint8Array;

async function loadZstd() {
  const { default: library } = await import('@bokuweb/zstd-wasm');
  await library.init();
  return library;
}
let loadedZstd: ReturnType<typeof loadZstd> | undefined;
const zstd = () => (loadedZstd ??= loadZstd());

/** Undefined for `none`, which has no blocks either. */
export async function packerOf(compression: WritableCompression): Promise<Pack | undefined> {
  switch (compression) {
    case 'none':
      return undefined;
    case 'zlib':
      return (block) => deflateRawSync(block, { level: 2, chunkSize: DEFAULT_BLOCK_SIZE });
    case 'brotli':
      return (block) => brotliCompressSync(block, { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } });
    case 'snappy':
      return (await import('snappyjs')).default.compress<Uint8Array>;
    case 'lz4':
      return (block) => Buffer.from(compressLz4(Buffer.from(block.buffer, block.byteOffset, block.length)).subarray(4));
    case 'zstd': {
      const codec = await zstd();
      return (block) => codec.compress(block, 1);
    }
  }
}

export async function unpackerOf(compression: OrcCompression): Promise<Unpack | undefined> {
  switch (compression) {
    case 'none':
      return undefined;
    case 'zlib':
      return (block, limit) =>
        inflateRawSync(block, { maxOutputLength: limit, chunkSize: Math.min(limit, 8 * block.length) + 64 });
    case 'brotli':
      return (block, limit) => brotliDecompressSync(block, { maxOutputLength: limit });
    case 'snappy':
      return (await import('snappyjs')).default.uncompress<Uint8Array>;
    case 'lzo':
      return unpackLzo;
    case 'lz4': {
      const { uncompressSync } = await import('lz4-napi');
      // The library wants a bound on the size in front of the block.
      return (block, limit) => {
        const sized = Buffer.allocUnsafe(4 + block.length);
        sized.writeUInt32LE(Math.min(limit, 255 * block.length));
        sized.set(block, 4);
        return uncompressSync(sized);
      };
    }
    case 'zstd': {
      const codec = await zstd();
      return (block, limit) => {
        // The library allocates whatever the frame claims.
        if (zstdContentSize(block) > limit) throw new Error('a block is larger than the file allows');
        try {
          return codec.decompress(block, { defaultHeapSize: limit });
        } catch (cause) {
          throw new Error('a zstd block does not decode', { cause });
        }
      };
    }
  }
}

/** 0 if the frame does not say. */
function zstdContentSize(frame: Uint8Array): number {
  const descriptor = frame[4];
  const singleSegment = (descriptor >> 5) & 1;
  const length = descriptor >> 6 ? 1 << (descriptor >> 6) : singleSegment;
  const start = 6 - singleSegment + [0, 1, 2, 4][descriptor & 3];
  const size = frame.subarray(start, start + length).reduceRight((value, byte) => value * 256 + byte, 0);
  return length === 2 ? size + 256 : size;
}
