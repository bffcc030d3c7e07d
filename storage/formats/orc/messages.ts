/** The protocol buffers that describe an ORC file. Only the fields that we use are listed. */
import { bytes, message, sint64, string, type Type, uint32, uint64 } from '../../../protocol/protobuf.ts';

export type { ValueOf as Message } from '../../../protocol/protobuf.ts';

export const MAGIC = 'ORC';
export const STREAM = { present: 0, data: 1, length: 2, dictionary: 3, secondary: 5 } as const;
export const ENCODING = { direct: 0, dictionary: 1, directV2: 2, dictionaryV2: 3 } as const;
export const PROLEPTIC_GREGORIAN = 2;

export const PostScript = message({
  footerLength: [1, uint64],
  compression: [2, uint64],
  blockSize: [3, uint64, 'optional'],
  version: [4, uint32, 'packed'],
  metadataLength: [5, uint64],
  writerVersion: [6, uint64],
  magic: [8000, string],
});

export const StripeInformation = message({
  offset: [1, uint64],
  indexLength: [2, uint64],
  dataLength: [3, uint64],
  footerLength: [4, uint64],
  rows: [5, uint64],
});

export const TypeEntry = message({
  kind: [1, uint64],
  subtypes: [2, uint32, 'packed'],
  fieldNames: [3, string, 'repeated'],
  precision: [5, uint64, 'optional'],
  scale: [6, uint64, 'optional'],
  attributes: [7, message({ key: [1, string], value: [2, string] }), 'repeated'],
});

const range = <T>(type: Type<T>) => message({ min: [1, type, 'optional'], max: [2, type, 'optional'] });

export const ColumnStatistics = message({
  values: [1, uint64, 'optional'],
  integers: [2, range(sint64), 'optional'],
  strings: [4, range(bytes), 'optional'],
  dates: [7, range(sint64), 'optional'],
  hasNull: [10, uint64, 'optional'],
});

export const Metadata = message({ stripes: [1, message({ columns: [1, ColumnStatistics, 'repeated'] }), 'repeated'] });

export const Footer = message({
  headerLength: [1, uint64],
  contentLength: [2, uint64],
  stripes: [3, StripeInformation, 'repeated'],
  types: [4, TypeEntry, 'repeated'],
  rows: [6, uint64],
  statistics: [7, ColumnStatistics, 'repeated'],
  rowIndexStride: [8, uint64],
  encryption: [10, bytes, 'optional'],
  calendar: [11, uint64],
});

export const ColumnEncoding = message({ kind: [1, uint64], dictionarySize: [2, uint64, 'optional'] });

export const StripeFooter = message({
  streams: [1, message({ kind: [1, uint64], column: [2, uint64], length: [3, uint64] }), 'repeated'],
  encodings: [2, ColumnEncoding, 'repeated'],
  writerTimeZone: [3, string],
});
