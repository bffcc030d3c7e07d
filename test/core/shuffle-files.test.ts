import { execFileSync } from 'node:child_process';
import { chownSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeIndex, locateBlock, mapOutputFile, shuffleFolder } from '../../core/shuffle/files.ts';
import { scratchFolder } from '../support/context.ts';

function mapOutput() {
  const folder = scratchFolder();
  mkdirSync(shuffleFolder(folder));
  const [index, data] = ['index', 'data'].map((part) => mapOutputFile(folder, '0_0_0', part));
  writeFileSync(index, encodeIndex(Float64Array.of(2, 3)));
  writeFileSync(data, 'abcde');
  return { folder, data, read: () => [...locateBlock(folder, '0_0_0', 1, 2).chunks].join('') };
}

test('a block is read from its place, and a pipe in place of its file is refused', () => {
  const { data, read } = mapOutput();
  expect(read()).toBe('cde');
  rmSync(data);
  execFileSync('mkfifo', [data]);
  expect(read).toThrow(/not a file of the application's own/);
});

test.runIf(process.getuid() === 0)("a link to another user's file is refused", () => {
  const { folder, data, read } = mapOutput();
  writeFileSync(join(folder, 'private'), 'vwxyz');
  chownSync(join(folder, 'private'), 65534, 65534);
  rmSync(data);
  symlinkSync(join(folder, 'private'), data);
  expect(read).toThrow(/not a file of the application's own/);
});
