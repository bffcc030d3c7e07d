import { type Column, countPresent } from '../../columns.ts';
import { ENCODING, STREAM } from '../messages.ts';
import type { OrcColumn } from '../schema.ts';
import type { ColumnSummary } from '../statistics.ts';
import {
  type ContentWriter,
  type EncodedContent,
  expectLayout,
  type WriteContext,
  withoutNulls,
  writeInts,
} from './content.ts';
import { Output } from './output.ts';
import { BitWriter } from './runs.ts';
import { StringWriter } from './strings.ts';
import { valueWriter } from './values.ts';

export interface EncodedColumn extends EncodedContent {
  summary: ColumnSummary;
}

/** One column of one stripe, with the columns inside it. */
export class ColumnWriter {
  private readonly children: ColumnWriter[];
  private readonly content: ContentWriter;
  /** Started by the first null. */
  private flags: BitWriter | undefined;
  private values = 0;

  constructor(
    type: OrcColumn,
    private readonly context: WriteContext,
  ) {
    this.children = type.children.map((child) => new ColumnWriter(child, context));
    this.content = contentWriter(type, this.children, context);
  }

  /** `parent` says in which rows the enclosing struct is not null. */
  write(column: Column, parent?: Uint8Array): void {
    const rows = countPresent(parent, column.length);
    const count = countPresent(column.present, column.length);
    if (count < rows && !this.flags) {
      this.flags = new BitWriter(new Output(this.context.pack));
      this.flags.write(new Uint8Array(this.values).fill(1));
    }
    this.flags?.write(column.present ? withoutNulls(column.present, 1, parent) : new Uint8Array(rows).fill(1));
    this.values += count;
    this.content.write(column);
  }

  size(): number {
    return this.children.reduce((total, child) => total + child.size(), this.content.size());
  }

  /** By column id. */
  finish(): EncodedColumn[] {
    const content = this.content.finish();
    if (this.flags) content.streams.unshift([STREAM.present, this.flags.finish()]);
    const summary = { values: this.values, hasNull: this.flags !== undefined, range: content.range };
    return [{ ...content, summary }, ...this.children.flatMap((child) => child.finish())];
  }
}

function contentWriter(type: OrcColumn, children: ColumnWriter[], context: WriteContext): ContentWriter {
  switch (type.kind) {
    case 'struct':
      return {
        write(column) {
          const { fields, present } = expectLayout(column, 'struct');
          for (const [index, child] of children.entries()) child.write(fields[index], present);
        },
        size: () => 0,
        finish: () => ({ encoding: { kind: ENCODING.direct, dictionarySize: undefined }, streams: [] }),
      };
    case 'list':
    case 'map': {
      const output = new Output(context.pack);
      return {
        write(column) {
          const { lengths, present, items } = expectLayout(column, 'list');
          writeInts(output, withoutNulls(lengths, 4, present), false);
          const parts = type.kind === 'list' ? [items] : expectLayout(items, 'struct').fields;
          for (const [index, child] of children.entries()) child.write(parts[index]);
        },
        size: () => output.size,
        finish: () => ({
          encoding: { kind: ENCODING.directV2, dictionarySize: undefined },
          streams: [[STREAM.length, output.finish()]],
        }),
      };
    }
    case 'string':
    case 'binary':
      return new StringWriter(type.kind === 'string', context);
    case 'char':
    case 'varchar':
    case 'union':
      throw new Error(`ORC's ${type.kind} type is not written.`);
    default:
      return valueWriter(type, context);
  }
}
