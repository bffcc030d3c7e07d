import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, SpindleError } from '../protocol/errors.ts';
import { Input } from './formats/blocks.ts';
import { zstd } from './formats/zstd.ts';

export type Compression = 'gzip' | 'zstd';

/** By suffix, as in Hadoop. Throws for a compression that we do not read, which would otherwise be read as text. */
export function compressionOf(path: string): Compression | undefined {
  const suffix = /\.(gz|zst|zstd|bz2|xz|lz4|snappy|deflate|zip)$/i.exec(path)?.[1].toLowerCase();
  if (suffix === undefined) return undefined;
  if (suffix === 'gz') return 'gzip';
  if (suffix.startsWith('zst')) return 'zstd';
  throw new SpindleError(
    'UNKNOWN_COMPRESSION',
    `Cannot read ${path}: .${suffix} is not supported. Unpack it, or use gzip or zstd.`,
  );
}

async function* unzstd(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const input = new Input(chunks, 0);
  try {
    for await (const { bytes } of zstd(input)) yield bytes;
  } finally {
    await input.close();
  }
}

export async function* decompress(
  chunks: AsyncIterable<Uint8Array>,
  compression: Compression,
  path: string,
): AsyncGenerator<Uint8Array> {
  try {
    // A failure of the pipeline destroys its last stream, so it surfaces in the iteration.
    yield* compression === 'zstd'
      ? unzstd(chunks)
      : pipeline(chunks, createGunzip({ chunkSize: 256 * 1024 }), () => {});
  } catch (cause) {
    if (cause instanceof SpindleError || (cause as { syscall?: string }).syscall) throw cause;
    throw new SpindleError('CORRUPT_FILE', `${path} is damaged, or is not ${compression}: ${messageOf(cause)}.`);
  }
}
