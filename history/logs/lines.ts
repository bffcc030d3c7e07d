import { isAscii } from 'node:buffer';
import { setImmediate } from 'node:timers/promises';
import { formatBytes, MB } from '../../protocol/units.ts';
import type { FileSystem } from '../../storage/file-system.ts';
import { Input } from '../../storage/formats/blocks.ts';
import { decoderOf } from './codecs.ts';

/** A place between two lines of a file: decode from `offset`, and leave out `skip` bytes. */
export interface Place {
  offset: number;
  skip: number;
}

export interface Lines {
  lines: string[];
  /** Where the line after them begins. */
  next: Place;
  /** The one line here has no line end, so more of it may be on its way. */
  unfinished?: true;
}

const MAX_LINE = 128 * MB;
/** The longest that reading, with what the caller does for each batch, keeps the thread. */
const TURN_MS = 5;
const NEWLINE = 10;

/** A file's lines, in batches, from a place that an earlier batch gave. */
export async function* readLines(fs: FileSystem, path: string, from: Place): AsyncGenerator<Lines> {
  const input = new Input(fs.read(path, from.offset), from.offset);
  let held: Buffer[] = [];
  let heldBytes = 0;
  let reached: Place = { offset: from.offset, skip: 0 };
  let turnEndsAt = performance.now() + TURN_MS;
  let unwanted = from.skip;
  try {
    for await (const { start, bytes } of decoderOf(path)(input)) {
      reached = { offset: start, skip: (start === reached.offset ? reached.skip : 0) + bytes.length };
      const dropped = Math.min(unwanted, bytes.length);
      unwanted -= dropped;
      let rest = Buffer.from(bytes.buffer, bytes.byteOffset + dropped, bytes.length - dropped);
      const end = rest.lastIndexOf(NEWLINE);
      if (end >= 0) {
        const first = rest.indexOf(NEWLINE);
        const lines = first < end ? rest.toString(isAscii(rest) ? 'latin1' : 'utf8', first + 1, end).split('\n') : [];
        lines.unshift(Buffer.concat([...held, rest.subarray(0, first)]).toString());
        rest = rest.subarray(end + 1);
        [held, heldBytes] = [[], 0];
        yield { lines, next: { offset: start, skip: reached.skip - rest.length } };
      }
      held.push(rest);
      heldBytes += rest.length;
      if (heldBytes > MAX_LINE) throw new Error(`a line is longer than ${formatBytes(MAX_LINE)}`);
      if (performance.now() > turnEndsAt) {
        await setImmediate();
        turnEndsAt = performance.now() + TURN_MS;
      }
    }
    if (heldBytes > 0) yield { lines: [Buffer.concat(held).toString()], next: reached, unfinished: true };
  } finally {
    await input.close();
  }
}
