import { expect, test } from 'vitest';
import { answerChallenge } from '../../../appmaster/hadoop/digest-md5.ts';
import { allocate } from '../../../appmaster/hadoop/yarn-protocols.ts';
import { decodeCredentials, encodeSecrets } from '../../../protocol/hadoop/credentials.ts';

const CHRIS = { user: 'chris', password: 'secret', uri: 'imap/elwood.innosoft.com' };

test("DIGEST-MD5 gives the digests of RFC 2831's example, whatever else the server offers", () => {
  const challenge = 'realm="elwood.innosoft.com",nonce="OA6MG9tEQGm2hh",qop="auth-conf, auth",algorithm=md5-sess';
  const { response, proof } = answerChallenge(challenge, CHRIS, 'OA6MHXh6VqTrRk');
  expect(response).toContain('response=d388dad90d4bbd760a152321f2143af7');
  expect(proof).toBe('rspauth=ea40f60335c427b5527b84dbabcdfffd');
});

test('a server that demands encrypted calls is refused with the setting', () => {
  expect(() => answerChallenge('nonce="a",qop="auth-conf"', CHRIS)).toThrow(/hadoop\.rpc\.protection/);
});

test.each(['container_1700000000000_0001_01_000002', 'container_e9000_1700000000000_12345_02_1099511627775'])(
  '%s survives the wire',
  (id) => {
    expect(allocate.request.decode(allocate.request.encode({ release: [id] })).release).toEqual([id]);
  },
);

test('a zero is written, an unknown field is skipped, and a missing exit status is not success', () => {
  expect([...allocate.request.encode({ responseId: 0 })]).toEqual([0x20, 0]);
  const reply = allocate.reply.decode(Uint8Array.of(0x78, 5, 0x22, 0, 0x10, 7));
  expect(reply).toMatchObject({ responseId: 7, exited: [{ exitStatus: -1000 }], nextToken: undefined });
});

test.each([
  [127, [0x7f]],
  [128, [0x8f, 0x80]],
  [256, [0x8e, 1, 0]],
  [70_000, [0x8d, 0x01, 0x11, 0x70]],
])("a secret of %d bytes has Hadoop's form of length", (length, prefix) => {
  const secret = Buffer.alloc(length, 1);
  const encoded = encodeSecrets({ a: secret });
  expect([...encoded.subarray(0, -length)]).toEqual([...Buffer.from('HDTS'), 0, 0, 1, 1, 0x61, ...prefix]);
  expect(decodeCredentials(encoded).secrets.a.equals(secret)).toBe(true);
  expect(() => decodeCredentials(encoded.subarray(0, -1))).toThrow(/cut short/);
});
