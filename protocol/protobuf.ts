/** Protobuf messages, declared by their field numbers, with their TypeScript types inferred. */
import { BinaryReader, BinaryWriter, WireType } from '@bufbuild/protobuf/wire';

export interface Type<Value, Given = Value> {
  wire: WireType;
  /** What an absent field reads as. */
  zero(): Value;
  read(reader: BinaryReader): Value;
  write(writer: BinaryWriter, value: Given): unknown;
}

export interface Message<Value, Given> extends Type<Value, Given> {
  encode(value: Given): Uint8Array;
  decode(bytes: Uint8Array): Value;
}

type Field = readonly [number: number, type: Type<unknown, never>, label?: 'repeated' | 'packed' | 'optional'];
type Fields = Record<string, Field>;

export type ValueOf<Of> = Of extends { zero(): infer Value } ? Value : never;
export type GivenOf<Of> = Of extends { write(writer: BinaryWriter, value: infer Given): unknown } ? Given : never;

type Labelled<Label, Value> = Label extends 'repeated' | 'packed'
  ? Value[]
  : Label extends 'optional'
    ? Value | undefined
    : Value;
type Decoded<Of extends Fields> = { [Name in keyof Of]: Labelled<Of[Name][2], ValueOf<Of[Name][1]>> };
type Encodable<Of extends Fields> = { [Name in keyof Of]?: Labelled<Of[Name][2], GivenOf<Of[Name][1]>> };

function scalar<Value>(
  wire: WireType,
  zero: Value,
  read: Type<Value>['read'],
  write: Type<Value>['write'],
): Type<Value> {
  return { wire, zero: () => zero, read, write };
}

const number = (kind: 'int32' | 'sint32' | 'uint32' | 'float', wire = WireType.Varint) =>
  scalar(
    wire,
    0,
    (reader) => reader[kind](),
    (writer, value) => writer[kind](value),
  );

export const int32 = number('int32');
export const sint32 = number('sint32');
export const uint32 = number('uint32');
export const float = number('float', WireType.Bit32);

export const int64 = scalar<bigint>(
  WireType.Varint,
  0n,
  (reader) => BigInt(reader.int64()),
  (writer, value) => writer.int64(value),
);

/** For sizes and counts. Beyond 2⁵³ they are rounded. */
const wideNumber = (kind: 'uint64' | 'sint64') =>
  scalar(
    WireType.Varint,
    0,
    (reader) => Number(reader[kind]()),
    (writer, value) => writer[kind](BigInt(value)),
  );

export const uint64 = wideNumber('uint64');
export const sint64 = wideNumber('sint64');

export const bool = scalar<boolean>(
  WireType.Varint,
  false,
  (reader) => reader.bool(),
  (writer, value) => writer.bool(value),
);

export const string = scalar<string>(
  WireType.LengthDelimited,
  '',
  (reader) => reader.string(),
  (writer, value) => writer.string(value),
);

export const bytes = scalar<Uint8Array>(
  WireType.LengthDelimited,
  new Uint8Array(),
  (reader) => reader.bytes(),
  (writer, value) => writer.bytes(value),
);

/** The same type, for a proto2 field with a default of its own. */
export const withDefault = <Value>(type: Type<Value>, value: Value): Type<Value> => ({ ...type, zero: () => value });

/** Every field that is given is written, zero or not, as proto2 demands. Fields that are not declared are skipped. */
export function message<const Of extends Fields>(fields: Of): Message<Decoded<Of>, Encodable<Of>> {
  const declared = Object.entries(fields);

  const decode = (encoded: Uint8Array) => {
    const value: Record<string, unknown> = {};
    for (const [name, [, type, label]] of declared)
      value[name] = label === 'optional' ? undefined : label ? [] : type.zero();
    for (const reader = new BinaryReader(encoded); reader.pos < reader.len; ) {
      const [number, wire] = reader.tag();
      const found = declared.find(([, [each]]) => each === number);
      if (!found) {
        reader.skip(wire, number);
        continue;
      }
      const [name, [, type, label]] = found;
      const isList = label === 'repeated' || label === 'packed';
      if (wire === type.wire && isList) (value[name] as unknown[]).push(type.read(reader));
      else if (wire === type.wire) value[name] = type.read(reader);
      else if (wire === WireType.LengthDelimited && isList)
        for (const run = new BinaryReader(reader.bytes()); run.pos < run.len; )
          (value[name] as unknown[]).push(type.read(run));
      else throw new Error(`field ${number} of a message has the wrong wire type`);
    }
    return value as Decoded<Of>;
  };

  const encode = (value: Encodable<Of>) => {
    const writer = new BinaryWriter();
    for (const [name, [number, type, label]] of declared) {
      if (value[name] === undefined) continue;
      const items = (label && label !== 'optional' ? value[name] : [value[name]]) as never[];
      if (label !== 'packed') for (const item of items) type.write(writer.tag(number, type.wire), item);
      else if (items.length > 0) {
        writer.tag(number, WireType.LengthDelimited).fork();
        for (const item of items) type.write(writer, item);
        writer.join();
      }
    }
    return writer.finish();
  };

  return {
    wire: WireType.LengthDelimited,
    zero: () => decode(new Uint8Array()),
    read: (reader) => decode(reader.bytes()),
    write: (writer, value) => writer.bytes(encode(value)),
    encode,
    decode,
  };
}
