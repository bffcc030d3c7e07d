import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { PYTHON, SPARK_ENV } from '../../scripts/python.mjs';
import { scratchFolder } from '../support/context.ts';
import { ROOT } from '../support/sandbox.ts';

test('Spark gives the answers that are recorded for the built-in functions', async () => {
  const script = join(ROOT, 'test/fixtures/functions/record.py');
  const { stdout } = await execa(PYTHON, [script, '--check'], { env: SPARK_ENV, cwd: scratchFolder() });
  expect(stdout.split('\n').map((line) => JSON.parse(line))).toEqual(Array(6).fill([]));
});
