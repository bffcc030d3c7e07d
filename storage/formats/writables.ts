/** The Hadoop Writable types that SequenceFiles can hold. */
import { inspect } from 'node:util';
import { SpindleError } from '../../protocol/errors.ts';

export type WritableType = 'Text' | 'Int' | 'Long' | 'Double' | 'Float' | 'Boolean' | 'Bytes' | 'Null';

export interface Writable {
  className: string;
  encode(value: unknown): Buffer;
  decode(bytes: Buffer): unknown;
}

function fixed(size: number, write: (bytes: Buffer) => void): Buffer {
  const bytes = Buffer.allocUnsafe(size);
  write(bytes);
  return bytes;
}

export const int32 = (value: number): Buffer => fixed(4, (bytes) => bytes.writeInt32BE(value));

/** Hadoop's vint: a small value is its own byte; otherwise the first byte gives the sign and the count of those after. */
export function decodeVarInt(nextSignedByte: () => number): number {
  const first = nextSignedByte();
  if (first >= -112) return first;
  const negative = first < -120;
  let value = 0;
  for (let count = (negative ? -120 : -112) - first; count > 0; count--)
    value = value * 256 + (nextSignedByte() & 0xff);
  return negative ? -value - 1 : value;
}

export function encodeText(text: string): Buffer {
  const bytes = Buffer.from(text);
  if (bytes.length <= 127) return Buffer.concat([Buffer.of(bytes.length), bytes]);
  const digits = int32(bytes.length).subarray(Math.clz32(bytes.length) >> 3);
  return Buffer.concat([Buffer.of(-112 - digits.length), digits, bytes]);
}

function decodeText(bytes: Buffer): string {
  let at = 0;
  decodeVarInt(() => bytes.readInt8(at++));
  return bytes.toString('utf8', at);
}

const isNumber = (value: unknown) => typeof value === 'number';

function writable<T>(
  type: WritableType,
  holds: (value: unknown) => boolean,
  encode: (value: T) => Buffer,
  decode: Writable['decode'],
) {
  const checked = (value: unknown) => {
    if (holds(value)) return encode(value as T);
    throw new SpindleError(
      'BAD_RECORD',
      `${inspect(value, { maxStringLength: 40 })} cannot be written as ${type} in a SequenceFile.`,
    );
  };
  return {
    className: `org.apache.hadoop.io.${type === 'Text' ? type : `${type}Writable`}`,
    holds,
    encode: checked,
    decode,
  };
}

/** From the narrowest to the widest, so that the first that holds a value is its natural type. */
export const WRITABLES: Record<WritableType, Writable & { holds(value: unknown): boolean }> = {
  Text: writable('Text', (value) => typeof value === 'string', encodeText, decodeText),
  Int: writable(
    'Int',
    (value) => isNumber(value) && (value | 0) === value,
    int32,
    (bytes) => bytes.readInt32BE(),
  ),
  Long: writable<number | bigint>(
    'Long',
    (value) => Number.isSafeInteger(value) || (typeof value === 'bigint' && BigInt.asIntN(64, value) === value),
    (value) => fixed(8, (bytes) => bytes.writeBigInt64BE(BigInt(value))),
    (bytes) =>
      Number.isSafeInteger(Number(bytes.readBigInt64BE())) ? Number(bytes.readBigInt64BE()) : bytes.readBigInt64BE(),
  ),
  Double: writable<number>(
    'Double',
    isNumber,
    (value) => fixed(8, (bytes) => bytes.writeDoubleBE(value)),
    (bytes) => bytes.readDoubleBE(),
  ),
  Float: writable<number>(
    'Float',
    isNumber,
    (value) => fixed(4, (bytes) => bytes.writeFloatBE(value)),
    (bytes) => bytes.readFloatBE(),
  ),
  Boolean: writable<boolean>(
    'Boolean',
    (value) => typeof value === 'boolean',
    (value) => Buffer.of(Number(value)),
    ([byte]) => byte !== 0,
  ),
  Bytes: writable<Uint8Array>(
    'Bytes',
    (value) => value instanceof Uint8Array,
    (value) => Buffer.concat([int32(value.length), value]),
    (bytes) => Buffer.from(bytes.subarray(4)),
  ),
  Null: writable(
    'Null',
    (value) => value === null,
    () => Buffer.alloc(0),
    () => null,
  ),
};

export function writableNamed(className: string, path: string): Writable {
  const found = Object.values(WRITABLES).find((each) => each.className === className);
  if (found) return found;
  const known = Object.keys(WRITABLES).join(', ');
  throw new SpindleError(
    'UNKNOWN_WRITABLE',
    `${path} holds ${className}, which is not supported. Supported: ${known}.`,
  );
}
