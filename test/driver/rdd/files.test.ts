import { mkdirSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { context, scratchFolder, sharedContext } from '../../support/context.ts';
import { ROOT } from '../../support/sandbox.ts';

const sc = sharedContext();

function folderOf(files) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** A Zstandard frame of one raw block. */
const zstd = (text) =>
  Buffer.concat([
    Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0x20, text.length, (text.length << 3) | 1, 0, 0),
    Buffer.from(text),
  ]);

test('textFile takes files, folders, globs and lists, and skips hidden files', async () => {
  const folder = folderOf({
    'in/a b.txt': 'a\n',
    'in/数据.gz': gzipSync('b\n'),
    'in/z.zst': zstd('c\n'),
    'in/_SUCCESS': 'x',
    'in/.crc': 'x',
    'x,[1].txt': 'd',
  });
  const lines = async (path) => (await sc.textFile(path).collect()).join('');
  expect(await lines(`${folder}/in`)).toBe('acb');
  expect(await lines(`${folder}/*/*.{gz,zst}`)).toBe('cb');
  expect(await lines(`${folder}/in/a b.txt,file://${folder}/in/z.zst`)).toBe('ac');
  expect(await lines([`${folder}/x,[1].txt`, `${folder}/in/a b.txt`])).toBe('da');
  await expect(lines(`${folder}/in/a c.txt`)).rejects.toThrow(/does not exist.*Did you mean "a b.txt"/);
  await expect(lines(`${folder}/*.csv`)).rejects.toThrow(/matches no files/);
  await expect(lines(folder)).rejects.toThrow(/holds the folder "in"/);
});

test('an empty file has no partition', async () => {
  expect(
    await sc
      .textFile(folderOf({ a: '', b: 'x' }), 1)
      .glom()
      .collect(),
  ).toEqual([['x']]);
});

test('legacy encodings are read when named, and otherwise refused with the offset and the option', async () => {
  const file = join(folderOf({ gbk: Buffer.from([0x61, 0x0a, 0xca, 0xfd, 0xbe, 0xdd]) }), 'gbk');
  expect(await sc.textFile(file, { encoding: 'gbk' }).collect()).toEqual(['a', '数据']);
  expect(await sc.wholeTextFiles(file, 1, { encoding: 'gbk' }).collect()).toEqual([[`file:${file}`, 'a\n数据']]);
  await expect(sc.textFile(file, 1).count()).rejects.toThrow(
    `${file} is not valid utf-8: byte 0xca at offset 2. Name its encoding, as in { encoding: 'gbk' }`,
  );
  expect(() => sc.textFile(file, { encoding: 'klingon' })).toThrow(/not a known encoding/);
  expect(await sc.binaryFiles(file).values().collect()).toEqual([readFileSync(file)]);
});

test('a damaged archive and a line over the limit are refused by name', async () => {
  const folder = folderOf({ 'cut.gz': gzipSync('abc\n'.repeat(1000)).subarray(0, 20), long: 'x'.repeat(200_000) });
  await expect(sc.textFile(`${folder}/cut.gz`).count()).rejects.toThrow(/cut.gz is damaged/);
  const strict = context({ 'spindle.files.maxLineLength': '64k' });
  await expect(strict.textFile(`${folder}/long`).count()).rejects.toThrow(/offset 0 of .*long is longer than 64 KiB/);
});

test('saveAsTextFile writes parts and _SUCCESS, and refuses an existing folder', async () => {
  const out = join(scratchFolder(), 'out');
  const rdd = sc.parallelize(['a', ['b', 1], { c: 2 }], 2);
  await rdd.saveAsTextFile(out);
  expect(readdirSync(out)).toEqual(['_SUCCESS', 'part-00000', 'part-00001']);
  expect(await sc.textFile(out).collect()).toEqual(['a', '(b,1)', '{"c":2}']);
  await expect(rdd.saveAsTextFile(out)).rejects.toThrow(/already exists/);
  await rdd.saveAsTextFile(`${out}2`, { compression: 'gzip' });
  expect(await sc.textFile(`${out}2/*.gz`).count()).toBe(3);
});

test('a save that fails leaves nothing', async () => {
  const folder = scratchFolder();
  await expect(
    sc
      .range(0, 4, 1, 4)
      .map((n) => (n === 3 ? n.x.y : n))
      .saveAsTextFile(join(folder, 'out')),
  ).rejects.toThrow(/TypeError/);
  expect(readdirSync(folder)).toEqual([]);
});

class Point {
  constructor(x) {
    this.x = x;
  }
}
const EVERY_TYPE = [
  undefined,
  null,
  true,
  -0,
  Number.NaN,
  1.5,
  2n ** 70n,
  'é\ud800',
  new Date(7),
  new Map([[1, new Set([2])]]),
  Float32Array.of(1),
  Buffer.from('b'),
  { a: [1, 'x'] },
];

test('object files keep types, however they are split, and a cut one is refused', async () => {
  const out = join(scratchFolder(), 'out');
  const records = [...EVERY_TYPE, new Point(1), ...Array(9000).keys()];
  await sc.parallelize(records, 1).saveAsObjectFile(out);
  for (const parts of [1, 7]) expect(await sc.objectFile(out, parts).collect()).toStrictEqual(records);
  truncateSync(join(out, 'part-00000'), 2000);
  await expect(sc.objectFile(out).count()).rejects.toThrow(/part-00000 is damaged/);
});

test('an object file or checkpoint of format 1 opens, and one of a newer format is refused', async () => {
  const fixture = join(ROOT, 'test/fixtures/objects-v1');
  const cyclic = { pattern: /a/g };
  cyclic.self = cyclic;
  expect(await sc.objectFile(fixture).collect()).toStrictEqual([
    ...EVERY_TYPE,
    ...Array(2000).fill(['key', 300]),
    cyclic,
  ]);
  const newer = readFileSync(join(fixture, 'part-00000'));
  newer['SPINDLE-OBJECTS'.length] = 200;
  await expect(sc.objectFile(folderOf({ newer })).count()).rejects.toThrow(/has format 200.*Upgrade Spindle/);
});

test('sequence files get the narrowest types that hold every pair', async () => {
  const out = join(scratchFolder(), 'out');
  const pairs = Array.from({ length: 20_000 }, (_, i) => [`key ${i}`, i === 19_999 ? 0.5 : i]);
  await sc.parallelize(pairs, 1).saveAsSequenceFile(out);
  expect(readFileSync(join(out, 'part-00000'), 'latin1')).toMatch(/^SEQ.*io.Text.*io.DoubleWritable/s);
  expect(await sc.sequenceFile(out, 5).collect()).toEqual(pairs);
  await expect(sc.parallelize([[1, {}]]).saveAsSequenceFile(`${out}2`)).rejects.toThrow(
    /values of a SequenceFile must be all strings/,
  );
});
