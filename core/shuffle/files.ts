/**
 * A map task leaves two files. The data file has the frames of each reduce partition, in order. The index has the
 * offset at which each partition starts and the file's length, as doubles, then a CRC-32 of those.
 */
import { closeSync, constants, fstatSync, lstatSync, openSync, readFileSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { SpindleError } from '../../protocol/errors.ts';
import { asBuffer } from '../codec/bytes.ts';

const CHUNK_BYTES = 1 << 20;
const MAX_CACHED_OFFSETS = 1 << 21;
/** What an entry of the cache takes beside its offsets, counted in offsets. */
const ENTRY_COST = 128;

export const MAP_OUTPUT_NAME = /^\d+_\d+_\d+$/;

export const shufflePrefix = (attempt: number, shuffle: number): string => `${attempt}_${shuffle}_`;

export const shuffleFolder = (localDir: string): string => join(localDir, 'shuffle');

export const mapOutputFile = (localDir: string, name: string, part: 'data' | 'index'): string =>
  join(shuffleFolder(localDir), `${name}.${part}`);

export function encodeIndex(sizes: Float64Array): Buffer {
  const offsets = new Float64Array(sizes.length + 1);
  for (let i = 0; i < sizes.length; i++) offsets[i + 1] = offsets[i] + sizes[i];
  return Buffer.concat([asBuffer(offsets), asBuffer(Uint32Array.of(crc32(asBuffer(offsets))))]);
}

interface MapOutputFiles {
  offsets: Float64Array;
  openData(): number;
}

/** By folder and name. An index never changes, and every reduce task wants it. */
const known = new Map<string, Map<string, MapOutputFiles>>();
let cachedOffsets = 0;

/**
 * A NodeManager that runs as root serves what containers wrote. So it opens only plain files that belong to the
 * folder's owner, wherever a link may lead, and does not wait on a pipe.
 */
function openerIn(localDir: string): (file: string) => number {
  const owner = lstatSync(localDir).uid;
  return (file) => {
    const descriptor = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
    const found = fstatSync(descriptor);
    if (found.isFile() && found.uid === owner) return descriptor;
    closeSync(descriptor);
    throw new SpindleError('CORRUPT_DATA', "it is not a file of the application's own");
  };
}

function readOffsets(descriptor: number): Float64Array {
  const bytes = readFileSync(descriptor);
  closeSync(descriptor);
  const body = bytes.subarray(0, -4);
  if (bytes.length % 8 !== 4 || body.length === 0 || crc32(body) !== bytes.readUInt32LE(body.length)) {
    throw new SpindleError('CORRUPT_DATA', 'its index fails its checksum');
  }
  return new Float64Array(new Uint8Array(body).buffer);
}

function filesOf(localDir: string, name: string): MapOutputFiles {
  const cached = known.get(localDir)?.get(name);
  if (cached) return cached;
  const open = openerIn(localDir);
  const data = mapOutputFile(localDir, name, 'data');
  const files = { offsets: readOffsets(open(mapOutputFile(localDir, name, 'index'))), openData: () => open(data) };
  cachedOffsets += files.offsets.length + ENTRY_COST;
  if (cachedOffsets > MAX_CACHED_OFFSETS) {
    known.clear();
    cachedOffsets = files.offsets.length;
  }
  known.set(localDir, (known.get(localDir) ?? new Map()).set(name, files));
  return files;
}

/** The bytes of reduce partitions `start` up to `end` in one map output. Reading throws if they are not all there. */
export function locateBlock(
  localDir: string,
  name: string,
  start: number,
  end: number,
): { length: number; chunks: Iterable<Buffer> } {
  const { offsets, openData } = filesOf(localDir, name);
  if (end >= offsets.length) throw new SpindleError('CORRUPT_DATA', `it has no partition ${end - 1}`);
  const length = offsets[end] - offsets[start];
  return { length, chunks: length === 0 ? [] : rangeOf(openData, offsets[start], length, CHUNK_BYTES) };
}

export const readRange = (file: string, start: number, length: number, chunkBytes = CHUNK_BYTES): Generator<Buffer> =>
  rangeOf(() => openSync(file, 'r'), start, length, chunkBytes);

function* rangeOf(open: () => number, start: number, length: number, chunkBytes: number): Generator<Buffer> {
  const descriptor = open();
  try {
    for (let done = 0; done < length; ) {
      const chunk = Buffer.allocUnsafe(Math.min(chunkBytes, length - done));
      const count = readSync(descriptor, chunk, 0, chunk.length, start + done);
      if (count === 0) throw new SpindleError('CORRUPT_DATA', 'its file is cut short');
      done += count;
      yield count < chunk.length ? chunk.subarray(0, count) : chunk;
    }
  } finally {
    closeSync(descriptor);
  }
}
