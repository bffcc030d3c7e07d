import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Settings } from '../../protocol/settings/settings.ts';
import { readLines } from '../../storage/formats/lines.ts';
import { formatProperties, parseProperties, readConfigFile } from '../../storage/formats/properties.ts';
import { splitFiles } from '../../storage/splits.ts';
import { sandbox } from '../support/sandbox.ts';

const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
];

test('lines are the same for any line ending, encoding, split and size of read', async () => {
  const line = fc.string({ unit: fc.constantFrom('a', ' ', 'é', '数', '😀', '\u0a0d', '\u0d0a'), maxLength: 8 });
  const sizes = fc.integer({ min: 1, max: 60 });
  const inputs = [
    fc.array(line, { maxLength: 12 }),
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.boolean(),
    fc.constantFrom(...ENCODINGS),
    sizes,
    sizes,
  ];
  const property = fc.asyncProperty(...inputs, async (lines, ending, unfinished, encode, minPartitions, readSize) => {
    const text = lines.map((each) => each + ending).join('');
    const bytes = encode(unfinished && lines.at(-1) ? text.slice(0, -ending.length) : text);
    const source = {
      path: '/file',
      *from(start) {
        for (let at = start; at < bytes.length; at += readSize) yield bytes.subarray(at, at + readSize);
      },
    };
    const splits = await splitFiles(
      [{ path: '/file', size: bytes.length, blockSize: 1e6 }],
      minPartitions,
      new Settings(),
    );
    expect(
      splits.flatMap(({ start, length }) =>
        [...readLines(source, start, start + length, { maxLineBytes: 1000 })].flat(),
      ),
    ).toEqual(lines);
  });
  await fc.assert(property, { numRuns: 1500 });
});

test.each(ENCODINGS)('spark-defaults.conf is read as people save it (%#)', (encode) => {
  const file = sandbox().write('defaults.conf', encode('# note\r\n\r\n a.b   1 2 \r\nc.d=é\r\ne.f = x=y\r\ng.h\tz'));
  expect(parseProperties(readConfigFile(file))).toEqual({ 'a.b': '1 2', 'c.d': 'é', 'e.f': 'x=y', 'g.h': 'z' });
});

test('any settings survive being written and read', () => {
  const text = fc.string({ unit: 'binary' });
  fc.assert(
    fc.property(
      text.filter(Boolean),
      text,
      (name, value) => parseProperties(formatProperties({ [name]: value }))[name] === value,
    ),
  );
});

test.each(['2G', '2g', '2048m', '2gb', '2 GiB', '2048'])('%s is 2048 MiB', (size) => {
  expect(new Settings({ 'spark.executor.memory': size }).get('spark.executor.memory')).toBe(2048);
});
