/** Spark's own logs, and the replies that Spark's tests expect of them. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { CORPUS, historyServer } from '../support/history.ts';
import { sharedSandbox } from '../support/sandbox.ts';

const box = sharedSandbox();
const parse = (text) => JSON.parse(text, (name, value) => (name.startsWith('lastUpdated') ? undefined : value));
const read = (...path) => parse(readFileSync(join(CORPUS, ...path), 'utf8'));

describe.skipIf(!CORPUS)("Spark's expected replies (set SPINDLE_CORPUS)", () => {
  let server;
  beforeAll(async () => {
    server = await historyServer(box, join(CORPUS, 'events'));
  });

  test.each(CORPUS ? read('routes.json') : [{}])('$route', async ({ route, file }) => {
    expect(parse(await (await fetch(`${server.url}/api/v1/${route}`)).text())).toEqual(read('expected', file));
  });

  test('every log is read without a fault', async () => {
    const { rows } = await server.json('data/listing');
    expect(rows).toHaveLength(18);
    for (const { path } of rows) {
      await server.api(`/${path}/jobs`);
      expect((await server.json(`history/${path}/data/overview`)).problems, path).toEqual([]);
    }
  });
});
