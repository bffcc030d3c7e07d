import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { compress, init } from '@bokuweb/zstd-wasm';
import { expect, test } from 'vitest';
import { decompress } from '../../storage/compression.ts';

await init();
const text = Buffer.from(`${randomBytes(300_000).toString('hex')}${'x'.repeat(500_000)}`);
const frame = Buffer.from(compress(text, 3));
const skippable = Buffer.from([0x53, 0x2a, 0x4d, 0x18, 2, 0, 0, 0, 7, 7]);

async function* inChunks(bytes) {
  for (let at = 0; at < bytes.length; at += 7001) yield bytes.subarray(at, at + 7001);
}
const read = (...parts) => buffer(decompress(inChunks(Buffer.concat(parts)), 'zstd', 'a.zst'));

test('zstd frames of many blocks are read one after another, and skippable ones are left out', async () => {
  expect((await read(skippable, frame, skippable, frame)).equals(Buffer.concat([text, text]))).toBe(true);
});

test.each([
  ['cut short', frame.subarray(0, -9)],
  ['not zstd', text],
])('a .zst file that is %s is an error that names it', async (_, bytes) => {
  await expect(read(bytes)).rejects.toMatchObject({ code: 'CORRUPT_FILE', message: expect.stringContaining('a.zst') });
});
