import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { randomNumbers } from '../../../core/algorithms/sampling.ts';
import { context } from '../../support/context.ts';
import { sandbox } from '../../support/sandbox.ts';
import { randomPipeline, runPipeline, STEPS } from './pipelines.ts';
import { pyspark } from './spark.ts';

const SEED = Number(process.env.SEED ?? 1);

test(`300 random pipelines give what PySpark gives (SEED=${SEED})`, async () => {
  const box = sandbox();
  const random = randomNumbers(SEED, 0);
  const pipelines = Array.from({ length: 300 }, () => randomPipeline((limit) => Math.floor(random() * limit)));
  for (const [i, source] of pipelines
    .flatMap(({ source, steps }) => [source, ...steps.map(({ other }) => other)])
    .entries()) {
    if (source.asFile) source.path = box.write(`${i}.txt`, source.values.join(i % 2 ? '\n' : '\r\n'));
  }
  const used = new Set(pipelines.flatMap(({ steps }) => steps.map(({ name }) => name)));
  expect(Object.keys({ ...STEPS.numbers, ...STEPS.pairs }).filter((name) => !used.has(name))).toEqual([]);

  await pyspark(
    box,
    join(import.meta.dirname, 'on_spark.py'),
    box.write('pipelines.json', JSON.stringify(pipelines)),
    'results.json',
  );
  const expected = JSON.parse(readFileSync(box.path('results.json'), 'utf8'));
  const sc = context();
  for (const [i, pipeline] of pipelines.entries())
    expect.soft(await runPipeline(sc, pipeline), JSON.stringify(pipeline)).toEqual(expected[i]);
});
