/** Strings go into a dictionary until too few of them repeat, and are written as they come from then on. */
import { type Column, copyBytes, sum, wordsOf } from '../../columns.ts';
import { ENCODING, STREAM } from '../messages.ts';
import { type ColumnSummary, mergeSummaries } from '../statistics.ts';
import {
  type ContentWriter,
  type EncodedContent,
  expectLayout,
  type WriteContext,
  withoutNulls,
  writeInts,
} from './content.ts';
import { Output } from './output.ts';

/** ORC's own defaults for when to judge a dictionary, and the share of distinct values at which it is dropped. */
const TRIAL_VALUES = 10_000;
const MAX_DISTINCT = 0.8;

interface Strings {
  data: Uint8Array;
  starts: Int32Array;
  lengths: Int32Array;
}

export class StringWriter implements ContentWriter {
  private readonly data: Output;
  private readonly lengths: Output;
  private dictionary: Dictionary | undefined;
  /** The dictionary entry of each value so far, by batch. */
  private entries: Int32Array[] = [];
  private count = 0;
  private summary: ColumnSummary = { values: 0, hasNull: false };

  constructor(
    private readonly isText: boolean,
    private readonly context: WriteContext,
  ) {
    this.data = new Output(context.pack);
    this.lengths = new Output(context.pack);
    this.dictionary = isText ? new Dictionary() : undefined;
  }

  write(column: Column): void {
    const { data, starts, lengths, present } = expectLayout(column, 'bytes');
    const strings = {
      data,
      starts: wordsOf(withoutNulls(starts, 4, present)),
      lengths: wordsOf(withoutNulls(lengths, 4, present)),
    };
    this.count += strings.starts.length;
    if (this.dictionary) this.entries.push(this.dictionary.add(strings));
    else this.append(strings, this.data);
    if (this.count >= TRIAL_VALUES) this.judgeDictionary();
  }

  size(): number {
    return this.dictionary ? this.dictionary.size + 4 * this.count : this.data.size + this.lengths.size;
  }

  finish(): EncodedContent {
    this.judgeDictionary();
    const { dictionary } = this;
    const streams: EncodedContent['streams'] = [];
    if (dictionary) {
      const order = Int32Array.from({ length: dictionary.count }, (_, entry) => entry);
      order.sort((a, b) => compare(dictionary, a, b));
      const ranks = new Int32Array(order.length);
      for (const [rank, entry] of order.entries()) ranks[entry] = rank;
      for (const batch of this.entries) {
        for (let index = 0; index < batch.length; index++) batch[index] = ranks[batch[index]];
        writeInts(this.data, batch, false);
      }
      const sorted = new Output(this.context.pack);
      this.append(dictionary.select(order), sorted);
      streams.push([STREAM.dictionary, sorted.finish()]);
    }
    streams.push([STREAM.data, this.data.finish()], [STREAM.length, this.lengths.finish()]);
    const kind = dictionary ? ENCODING.dictionaryV2 : ENCODING.directV2;
    return { encoding: { kind, dictionarySize: dictionary?.count }, streams, range: this.summary.range };
  }

  private judgeDictionary(): void {
    const { dictionary } = this;
    if (!dictionary || dictionary.count < MAX_DISTINCT * this.count) return;
    this.dictionary = undefined;
    for (const batch of this.entries.splice(0)) this.append(dictionary.select(batch), this.data);
  }

  private append(strings: Strings, output: Output): void {
    const { data, starts, lengths } = strings;
    output.reserve(sum(lengths));
    for (let index = 0; index < starts.length; output.position += lengths[index++])
      copyBytes(data, starts[index], lengths[index], output.bytes, output.position);
    writeInts(this.lengths, lengths, false);
    if (!this.isText || starts.length === 0) return;
    let [least, greatest] = [0, 0];
    for (let index = 1; index < starts.length; index++) {
      if (compare(strings, index, least) < 0) least = index;
      else if (compare(strings, index, greatest) > 0) greatest = index;
    }
    const [min, max] = [least, greatest].map((at) => Buffer.from(data.subarray(starts[at], starts[at] + lengths[at])));
    this.summary = mergeSummaries(this.summary, { values: 0, hasNull: false, range: { min, max } });
  }
}

function compare({ data, starts, lengths }: Strings, a: number, b: number): number {
  const shared = Math.min(lengths[a], lengths[b]);
  for (let index = 0; index < shared; index++) {
    const difference = data[starts[a] + index] - data[starts[b] + index];
    if (difference !== 0) return difference;
  }
  return lengths[a] - lengths[b];
}

/** Distinct byte strings, in an open-addressed hash table. */
class Dictionary implements Strings {
  data = new Uint8Array(1024);
  starts: Int32Array = new Int32Array(64);
  lengths: Int32Array = new Int32Array(64);
  count = 0;
  private hashes: Int32Array = new Int32Array(64);
  /** An entry plus one, or 0 where free. Never more than half full. */
  private slots = new Int32Array(128);
  private used = 0;

  get size(): number {
    return this.used + 20 * this.count;
  }

  /** Gives each value's entry. */
  add({ data, starts, lengths }: Strings): Int32Array {
    const entries = new Int32Array(starts.length);
    for (let index = 0; index < starts.length; index++)
      entries[index] = this.entryOf(data, starts[index], lengths[index]);
    return entries;
  }

  select(entries: Int32Array): Strings {
    const starts = entries.map((entry) => this.starts[entry]);
    return { data: this.data, starts, lengths: entries.map((entry) => this.lengths[entry]) };
  }

  private entryOf(data: Uint8Array, start: number, length: number): number {
    let hash = 0x811c9dc5 | 0;
    for (let index = 0; index < length; index++) hash = Math.imul(hash ^ data[start + index], 0x01000193);
    hash ^= hash >>> 15;
    const mask = this.slots.length - 1;
    let slot = hash & mask;
    for (; this.slots[slot] !== 0; slot = (slot + 1) & mask) {
      const entry = this.slots[slot] - 1;
      if (this.hashes[entry] !== hash || this.lengths[entry] !== length) continue;
      let same = 0;
      while (same < length && this.data[this.starts[entry] + same] === data[start + same]) same++;
      if (same === length) return entry;
    }
    if (this.used + length > this.data.length) {
      const larger = new Uint8Array(2 * (this.used + length));
      larger.set(this.data);
      this.data = larger;
    }
    copyBytes(data, start, length, this.data, this.used);
    const entry = this.count++;
    this.starts[entry] = this.used;
    this.lengths[entry] = length;
    this.hashes[entry] = hash;
    this.slots[slot] = entry + 1;
    this.used += length;
    if (this.count === this.starts.length) this.grow();
    return entry;
  }

  private grow(): void {
    [this.starts, this.lengths, this.hashes] = [this.starts, this.lengths, this.hashes].map((values) => {
      const larger = new Int32Array(2 * values.length);
      larger.set(values);
      return larger;
    });
    this.slots = new Int32Array(2 * this.slots.length);
    const mask = this.slots.length - 1;
    for (let entry = 0; entry < this.count; entry++) {
      let slot = this.hashes[entry] & mask;
      while (this.slots[slot] !== 0) slot = (slot + 1) & mask;
      this.slots[slot] = entry + 1;
    }
  }
}
