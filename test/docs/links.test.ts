import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/sandbox.ts';

const docs = readdirSync(join(ROOT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);
const linksOf = (page) =>
  [...readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!https?:|#)([^)#\s]+)/g)].map(([, path]) =>
    join(dirname(page), path),
  );

test('every link leads to a file, and the README links to every page', () => {
  expect(['README.md', ...docs].flatMap(linksOf).filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
  expect(docs.filter((page) => !linksOf('README.md').includes(page))).toEqual([]);
});
