/** Hadoop's credentials file: the tokens and secrets that a NodeManager puts beside a container, for its user alone. */
import { readFileSync } from 'node:fs';
import { SpindleError } from '../errors.ts';
import { fromEnv, takeEnv } from '../runtime.ts';

export interface Token {
  identifier: Uint8Array;
  password: Uint8Array;
  kind: string;
  service: string;
}

export interface Credentials {
  tokens: Token[];
  secrets: Record<string, Buffer>;
}

/** The magic, and the format that NodeManagers write. */
const HEADER = Buffer.from('HDTS\0');

/** Hadoop's variable-length integer, for counts and lengths. From 128 up, the first byte says how many more follow. */
function vint(value: number): Buffer {
  if (value < 128) return Buffer.of(value);
  const size = Math.ceil((32 - Math.clz32(value)) / 8);
  const bytes = Buffer.alloc(1 + size);
  bytes.writeInt8(-112 - size);
  bytes.writeUIntBE(value, 1, size);
  return bytes;
}

export function encodeSecrets(secrets: Credentials['secrets']): Buffer {
  const items = Object.entries(secrets).flatMap(([alias, value]) => [Buffer.from(alias), value]);
  return Buffer.concat([
    HEADER,
    vint(0),
    vint(items.length / 2),
    ...items.flatMap((item) => [vint(item.length), item]),
  ]);
}

export function decodeCredentials(bytes: Buffer): Credentials {
  const damaged = () =>
    new SpindleError('BAD_CREDENTIALS', "The container's credentials file is cut short, or is not in Hadoop's format.");
  let at = 0;
  const take = (length: number) => {
    if (at + length > bytes.length) throw damaged();
    at += length;
    return bytes.subarray(at - length, at);
  };
  const count = () => {
    const first = take(1).readInt8();
    if (first >= 0) return first;
    if (first > -113 || first < -116) throw damaged();
    return take(-112 - first).readUIntBE(0, -112 - first);
  };
  const item = () => take(count());

  if (!take(HEADER.length).equals(HEADER)) throw damaged();
  const tokens = Array.from({ length: count() }, () => {
    const [_alias, identifier, password, kind, service] = [item(), item(), item(), item(), item()];
    return { identifier, password, kind: kind.toString(), service: service.toString() };
  });
  return { tokens, secrets: Object.fromEntries(Array.from({ length: count() }, () => [item().toString(), item()])) };
}

/** Undefined outside a container of Hadoop's. */
export function containerCredentials(): Credentials | undefined {
  const file = process.env.HADOOP_TOKEN_FILE_LOCATION;
  return file ? decodeCredentials(readFileSync(file)) : undefined;
}

/** A container's orders: from its environment on Spindle's nodes, and from its credentials on Hadoop's. */
export function takeSpec<T>(name: string): T | undefined {
  const inEnvironment = takeEnv<T>(name);
  if (inEnvironment !== undefined) return inEnvironment;
  const secret = containerCredentials()?.secrets[name];
  return secret && fromEnv<T>(secret.toString());
}
