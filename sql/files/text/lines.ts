/** Lines of text in and out of files, for the formats that are text. */
import { createWriteStream, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { inTask } from '../../../core/shared/task-context.ts';
import { taskHost } from '../../../core/shared/task-host.ts';
import { readRange } from '../../../core/shuffle/files.ts';
import type { Settings } from '../../../protocol/settings/settings.ts';
import { MB } from '../../../protocol/units.ts';
import { compressionOf, decompress } from '../../../storage/compression.ts';
import { fileSystemOf, isLocal } from '../../../storage/file-system.ts';
import { canonicalEncoding } from '../../../storage/formats/decoding.ts';
import { readLines } from '../../../storage/formats/lines.ts';
import { SqlError, unsupported } from '../../errors.ts';
import type { FileRange, Options, TaskTools } from '../../sources/source.ts';
import type { Field } from '../../types/data-type.ts';
import type { Value } from '../../types/value.ts';
import { copySpans } from '../local-copy.ts';

const CHUNK_BYTES = 256 * 1024;

export const wholeFile = ({ path, size }: { path: string; size: number }): FileRange => ({
  path,
  size,
  start: 0,
  length: size,
});
export const isOn = (value: string | undefined): boolean => value?.toLowerCase() === 'true';

/** The lines that a range owns, in batches. A file that is remote or compressed is copied to a local one first. */
export async function* linesOf(
  { path, size, start, length }: FileRange,
  options: Options,
  settings: Settings,
): AsyncGenerator<string[]> {
  if (options.linesep !== undefined && !/^(\r?\n|\r)$/.test(options.linesep))
    throw unsupported('a lineSep other than a line ending');
  const compression = compressionOf(path);
  const maxLineBytes = settings.get('spindle.files.maxLineLength');
  const folder =
    isLocal(path) && !compression
      ? undefined
      : mkdtempSync(join(inTask() ? taskHost().scratchDir : tmpdir(), 'spindle-text-'));
  const local = folder ? join(folder, 'copy') : path;
  const end = compression ? Infinity : start + length;
  try {
    if (compression)
      await pipeline(
        decompress(fileSystemOf(path, settings).read(path, 0), compression, path),
        createWriteStream(local),
      );
    else if (folder) {
      const from = Math.max(0, start - 4);
      await copySpans(
        path,
        local,
        [
          [0, 4],
          [from, (await endOfLine(path, end, size, settings)) - from],
        ],
        settings,
      );
    }
    const source = {
      path,
      from: (offset: number) => readRange(local, offset, Math.max(0, statSync(local).size - offset), CHUNK_BYTES),
    };
    yield* readLines(source, start, end, { encoding: options.encoding ?? options.charset, maxLineBytes });
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}

/** A place well past the end of the last line that can start at `position`. */
async function endOfLine(path: string, position: number, size: number, settings: Settings): Promise<number> {
  let at = position + 4;
  if (at >= size) return size;
  for await (const chunk of fileSystemOf(path, settings).read(path, at)) {
    at += chunk.length;
    if (chunk.includes(10) || chunk.includes(13)) break;
  }
  return Math.min(size, at + MB);
}

export function textSuffix(extension: string, { compression = 'none', encoding, charset }: Options): string {
  if (canonicalEncoding(encoding ?? charset ?? 'utf-8') !== 'utf-8')
    throw unsupported('writing an encoding other than UTF-8');
  if (/^(none|uncompressed)$/i.test(compression)) return extension;
  if (/^gzip$/i.test(compression)) return `${extension}.gz`;
  throw new SqlError('CODEC_NOT_AVAILABLE', `Text is written with gzip or none, but not ${compression}.`);
}

export async function writeLines(
  file: string,
  query: string,
  fields: Field[],
  options: Options,
  tools: TaskTools,
  line: (row: Value[]) => string,
  header?: string,
): Promise<void> {
  const ending = options.linesep ?? '\n';
  async function* text() {
    if (header !== undefined) yield header + ending;
    for await (const { length, columns } of tools.batches(
      query,
      fields.map(({ type }) => type),
    )) {
      taskHost().metrics.outputRecords += length;
      yield Array.from({ length }, (_, row) => line(columns.map((column) => column[row])) + ending).join('');
    }
  }
  await (/^gzip$/i.test(options.compression ?? '')
    ? pipeline(text(), createGzip(), createWriteStream(file))
    : pipeline(text(), createWriteStream(file)));
}

/** Gives rows to DuckDB, and stops early if only `limit` are wanted. */
export function loadRows(
  rows: AsyncIterable<Value[][]>,
  fields: Field[],
  limit: number | undefined,
  tools: TaskTools,
): Promise<string> {
  async function* batches() {
    let count = 0;
    for await (const batch of rows) {
      taskHost().metrics.inputRecords += batch.length;
      yield { length: batch.length, columns: fields.map((_, i) => batch.map((row) => row[i])) };
      if ((count += batch.length) >= (limit ?? Infinity)) return;
    }
  }
  return tools.load(
    batches(),
    fields.map(({ type }) => type),
  );
}
