import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as spindle from 'spindle';
import { expect, test } from 'vitest';
import { example, ROOT, sandbox } from '../support/sandbox.ts';

const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const snippetsOf = (page) => [...read(page).matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => code).join('\n');

test("the guide's snippets give the results that they show", async () => {
  const box = sandbox();
  const shown = snippetsOf('docs/guide.md');
  const checked = shown.replace(/^(.*); \/\/ → (.*)$/gm, "deepStrictEqual($1, $2); console.log('ok');");
  box.write('guide.ts', `import { deepStrictEqual } from 'node:assert';\n${checked}`);
  expect((await box.output(['submit', 'guide.ts'])).split('\n')).toEqual(shown.match(/→/g).map(() => 'ok'));
});

test("the README's job runs", async () => {
  const box = sandbox();
  box.write('words.ts', snippetsOf('README.md'));
  expect(await box.output(['submit', 'words.ts', box.write('book.txt', 'the cat a cat')])).toBe("[ [ 'cat', 2 ] ]");
});

test('the guide names every export and every operator', () => {
  const names = Object.keys(spindle);
  for (
    let layer = spindle.RDD.prototype;
    Object.getPrototypeOf(layer) !== Object.prototype;
    layer = Object.getPrototypeOf(layer)
  ) {
    names.push(...Object.getOwnPropertyNames(layer));
  }
  const internal = ['constructor', 'save', 'reduced', 'folded'];
  const guide = read('docs/guide.md').toLowerCase();
  expect(names.filter((name) => !internal.includes(name) && !guide.includes(name.toLowerCase()))).toEqual([]);
});

test.each([
  ['broadcast-join.ts', 'Brazil\t165000.33\nJapan\t164999.67\nKenya\t165000.00'],
  ['custom-accumulator.ts', 'mean age\t36\nempty\t2\nnegative\t1\nnot a number\t1'],
  ['pagerank.ts', '1\t1.7380\n2\t0.7540\n3\t0.7540\n4\t0.7540'],
  ['k-means.ts', '1.0\t1.0\n5.0\t9.0\n9.0\t2.0'],
  ['batch-insert.ts', '10000 rows'],
])('the example %s runs', async (name, output) => {
  expect(await sandbox().output(['submit', example(name)])).toBe(output);
});
