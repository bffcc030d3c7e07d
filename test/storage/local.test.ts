import { mkdtempSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { localFileSystem } from '../../storage/local.ts';

test('links that lead nowhere, or round in a ring, are left out of a listing', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'links-'));
  writeFileSync(join(folder, 'file'), '');
  symlinkSync('absent', join(folder, 'broken'));
  symlinkSync('ring', join(folder, 'ring'));
  expect((await localFileSystem.list(folder)).map(({ path }) => path)).toEqual([join(folder, 'file')]);
});
