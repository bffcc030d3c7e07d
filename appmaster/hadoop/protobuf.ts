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

type Field = readonly [number: number, type: Type<unknown, never>, label?: 'repeated' | 'optional'];
type Fields = Record<string, Field>;

export type ValueOf<Of> = Of extends { zero(): infer Value } ? Value : never;
export type GivenOf<Of> = Of extends { write(writer: BinaryWriter, value: infer Given): unknown } ? Given : never;

type Labelled<Label, Value> = Label extends 'repeated' ? Value[] : Label extends 'optional' ? Value | undefined : Value;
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
      value[name] = label === 'repeated' ? [] : label === 'optional' ? undefined : type.zero();
    for (const reader = new BinaryReader(encoded); reader.pos < reader.len; ) {
      const [number, wire] = reader.tag();
      const [name, field] = declared.find(([, [each]]) => each === number) ?? [];
      if (!name || !field) reader.skip(wire, number);
      else if (field[2] === 'repeated') (value[name] as unknown[]).push(field[1].read(reader));
      else value[name] = field[1].read(reader);
    }
    return value as Decoded<Of>;
  };

  const encode = (value: Encodable<Of>) => {
    const writer = new BinaryWriter();
    for (const [name, [number, type, label]] of declared) {
      if (value[name] === undefined) continue;
      for (const item of (label === 'repeated' ? value[name] : [value[name]]) as never[])
        type.write(writer.tag(number, type.wire), item);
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
