import { existsSync, readFileSync, statSync } from 'node:fs';
import { crc32, deflateRawSync } from 'node:zlib';
import { Header } from 'tar';
import { describe, expect, test } from 'vitest';
import { unpack } from '../../storage/archive.ts';
import { sandbox } from '../support/sandbox.ts';

/** Both writers take what no archiver would write. An entry is `{ name, text, mode }` or `{ name, link }`. */
function tar(entries) {
  const blocks = entries.flatMap(({ name, text = '', mode = 0o644, link }) => {
    const header = new Header({
      path: name,
      mode,
      size: text.length,
      type: link ? 'SymbolicLink' : 'File',
      linkpath: link,
      mtime: new Date(0),
    });
    header.encode();
    return [header.block, Buffer.from(text.padEnd(512 * Math.ceil(text.length / 512), '\0'))];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

function zip(entries) {
  const short = (value) => Buffer.from(Uint16Array.of(value).buffer);
  const long = (value) => Buffer.from(Uint32Array.of(value).buffer);
  let [files, directory] = [Buffer.alloc(0), Buffer.alloc(0)];
  for (const { name, link, text = link, mode = 0o644, checksum = crc32(text) } of entries) {
    const data = deflateRawSync(text);
    const shared = [
      short(20),
      short(0),
      short(8),
      long(0),
      long(checksum),
      long(data.length),
      long(text.length),
      short(name.length),
      short(0),
    ];
    const attributes = long((link ? 0o120777 : 0o100000 | mode) * 2 ** 16);
    directory = Buffer.concat([
      directory,
      long(0x02014b50),
      short(0x314),
      ...shared,
      short(0),
      long(0),
      attributes,
      long(files.length),
      Buffer.from(name),
    ]);
    files = Buffer.concat([files, long(0x04034b50), ...shared, Buffer.from(name), data]);
  }
  const count = short(entries.length);
  return Buffer.concat([
    files,
    directory,
    long(0x06054b50),
    long(0),
    count,
    count,
    long(directory.length),
    long(files.length),
    short(0),
  ]);
}

describe.each([
  ['tar', tar],
  ['zip', zip],
])('a %s', (suffix, write) => {
  const unpacked = (box, entries) => unpack(box.write(`a.${suffix}`, write(entries)), box.path('deep/out'));

  test('keeps folders, links inside it and the right to execute, and is never set-uid or private', async () => {
    const box = sandbox();
    await unpacked(box, [
      { name: 'bin/run', text: 'echo', mode: 0o4700 },
      { name: 'data/a b.txt', text: 'content', mode: 0o600 },
      { name: 'bin/data', link: '../data' },
    ]);
    expect(readFileSync(box.path('deep/out/bin/data/a b.txt'), 'utf8')).toBe('content');
    expect(['bin/run', 'data/a b.txt'].map((name) => statSync(box.path('deep/out', name)).mode & 0o7777)).toEqual([
      0o755, 0o644,
    ]);
  });

  test.each([
    [[{ name: '../escaped', text: 'x' }]],
    [[{ name: 'up', link: '..' }]],
    [
      [
        { name: 'up', link: '..' },
        { name: 'up/escaped', text: 'x' },
      ],
    ],
    [
      [
        { name: 'here', link: '.' },
        { name: 'up', link: 'here/..' },
      ],
    ],
    [[{ name: 'absolute', link: '/tmp' }]],
  ])('with %j is refused, and nothing is written outside', async (entries) => {
    const box = sandbox();
    await expect(unpacked(box, entries)).rejects.toThrow(`Cannot unpack a.${suffix}: `);
    expect(existsSync(box.path('deep/escaped'))).toBe(false);
  });

  test('that is not one is refused', async () => {
    const box = sandbox();
    await expect(unpack(box.write(`a.${suffix}`, 'plain text '.repeat(99)), box.path('out'))).rejects.toThrow(
      'Cannot unpack',
    );
  });
});

test("a zip's checksums are checked", async () => {
  const box = sandbox();
  const file = box.write('a.zip', zip([{ name: 'a', text: 'content', checksum: 1 }]));
  await expect(unpack(file, box.path('out'))).rejects.toThrow('a fails its checksum');
});
