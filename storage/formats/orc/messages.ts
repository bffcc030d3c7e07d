/** The protocol buffers that describe an ORC file. Only the fields that we use are listed. */
import { PbfReader, PbfWriter } from 'pbf';

interface Codec<T> {
  wireType: number;
  /** What an absent field reads as. */
  absent(): T;
  read(reader: PbfReader, previous: T): T;
  write(writer: PbfWriter, tag: number, value: T): void;
}
type Fields = Record<string, [tag: number, codec: Codec<unknown>]>;
type Decoded<F extends Fields> = { [K in keyof F]: ReturnType<F[K][1]['absent']> };
export type Message<M extends { absent(): unknown }> = ReturnType<M['absent']>;

const [VARINT, DELIMITED] = [0, 2];

const unsigned: Codec<number> = {
  wireType: VARINT,
  absent: () => 0,
  read: (reader) => reader.readVarint(),
  write: (writer, tag, value) => writer.writeVarintField(tag, value),
};
const signed: Codec<number> = {
  ...unsigned,
  read: (reader) => reader.readSVarint(),
  write: (writer, tag, value) => writer.writeSVarintField(tag, value),
};
const bytes: Codec<Uint8Array> = {
  wireType: DELIMITED,
  absent: () => new Uint8Array(0),
  read(reader) {
    const value = reader.readBytes();
    if (reader.pos > reader.length) throw new Error('its metadata is cut short');
    return value;
  },
  write: (writer, tag, value) => writer.writeBytesField(tag, value),
};
const text: Codec<string> = {
  wireType: DELIMITED,
  absent: () => '',
  read: (reader) => Buffer.from(bytes.read(reader, bytes.absent())).toString(),
  write: (writer, tag, value) => writer.writeStringField(tag, value),
};
const packed: Codec<number[]> = {
  wireType: DELIMITED,
  absent: () => [],
  read(reader, previous) {
    const run = new PbfReader(bytes.read(reader, bytes.absent()));
    while (run.pos < run.length) previous.push(run.readVarint());
    return previous;
  },
  write: (writer, tag, value) => writer.writePackedVarint(tag, value),
};

const optional = <T>(codec: Codec<T>): Codec<T | undefined> => ({
  wireType: codec.wireType,
  absent: () => undefined,
  read: (reader) => codec.read(reader, codec.absent()),
  write: (writer, tag, value) => value !== undefined && codec.write(writer, tag, value),
});

const repeated = <T>(codec: Codec<T>): Codec<T[]> => ({
  wireType: codec.wireType,
  absent: () => [],
  read(reader, previous) {
    previous.push(codec.read(reader, codec.absent()));
    return previous;
  },
  write(writer, tag, values) {
    for (const value of values) codec.write(writer, tag, value);
  },
});

function message<F extends Fields>(fields: F) {
  const entries = Object.entries(fields);
  const byTag = new Map(entries.map(([name, [tag, codec]]) => [tag, { name, codec }]));
  const absent = () => Object.fromEntries(entries.map(([name, [, codec]]) => [name, codec.absent()])) as Decoded<F>;
  const decode = (encoded: Uint8Array) =>
    new PbfReader(encoded).readFields((tag, result: Record<string, unknown>, reader) => {
      const field = byTag.get(tag);
      if (!field) return;
      const previous = result[field.name];
      if (reader.type === field.codec.wireType) result[field.name] = field.codec.read(reader, previous);
      else if (field.codec === packed && reader.type === VARINT) (previous as number[]).push(reader.readVarint());
      else throw new Error('its metadata is garbled');
    }, absent()) as Decoded<F>;
  const encode = (value: Decoded<F>): Uint8Array => {
    const writer = new PbfWriter();
    for (const [name, [tag, codec]] of entries) codec.write(writer, tag, value[name]);
    return writer.finish();
  };
  const codec: Codec<Decoded<F>> = {
    wireType: DELIMITED,
    absent,
    read: (reader) => decode(bytes.read(reader, bytes.absent())),
    write: (writer, tag, value) => writer.writeBytesField(tag, encode(value)),
  };
  return { ...codec, decode, encode };
}

export const MAGIC = 'ORC';
export const STREAM = { present: 0, data: 1, length: 2, dictionary: 3, secondary: 5 } as const;
export const ENCODING = { direct: 0, dictionary: 1, directV2: 2, dictionaryV2: 3 } as const;
export const PROLEPTIC_GREGORIAN = 2;

export const PostScript = message({
  footerLength: [1, unsigned],
  compression: [2, unsigned],
  blockSize: [3, optional(unsigned)],
  version: [4, packed],
  metadataLength: [5, unsigned],
  writerVersion: [6, unsigned],
  magic: [8000, text],
});

export const StripeInformation = message({
  offset: [1, unsigned],
  indexLength: [2, unsigned],
  dataLength: [3, unsigned],
  footerLength: [4, unsigned],
  rows: [5, unsigned],
});

export const TypeEntry = message({
  kind: [1, unsigned],
  subtypes: [2, packed],
  fieldNames: [3, repeated(text)],
  precision: [5, optional(unsigned)],
  scale: [6, optional(unsigned)],
  attributes: [7, repeated(message({ key: [1, text], value: [2, text] }))],
});

const range = <T>(codec: Codec<T>) => optional(message({ min: [1, optional(codec)], max: [2, optional(codec)] }));

export const ColumnStatistics = message({
  values: [1, optional(unsigned)],
  integers: [2, range(signed)],
  strings: [4, range(bytes)],
  dates: [7, range(signed)],
  hasNull: [10, optional(unsigned)],
});

export const Metadata = message({ stripes: [1, repeated(message({ columns: [1, repeated(ColumnStatistics)] }))] });

export const Footer = message({
  headerLength: [1, unsigned],
  contentLength: [2, unsigned],
  stripes: [3, repeated(StripeInformation)],
  types: [4, repeated(TypeEntry)],
  rows: [6, unsigned],
  statistics: [7, repeated(ColumnStatistics)],
  rowIndexStride: [8, unsigned],
  encryption: [10, optional(bytes)],
  calendar: [11, unsigned],
});

export const ColumnEncoding = message({ kind: [1, unsigned], dictionarySize: [2, optional(unsigned)] });

export const StripeFooter = message({
  streams: [1, repeated(message({ kind: [1, unsigned], column: [2, unsigned], length: [3, unsigned] }))],
  encodings: [2, repeated(ColumnEncoding)],
  writerTimeZone: [3, text],
});
