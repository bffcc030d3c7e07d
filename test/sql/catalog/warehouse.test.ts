import { cpSync, mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Settings } from '../../../protocol/settings/settings.ts';
import { freshName, isHidden, relativeTo } from '../../../sql/catalog/store/layout.ts';
import { clear, Staging } from '../../../sql/catalog/store/staging.ts';
import { uniqueId } from '../../../sql/catalog/store/versions.ts';
import { Warehouse } from '../../../sql/catalog/store/warehouse.ts';
import { scratchFolder } from '../../support/context.ts';

/** `before` is called ahead of each operation on files, and may delay or fail it. */
const open = (root, before = async (_operation) => {}) =>
  new Warehouse(root, new Settings({}), (fs) => {
    const wrapped = ([name, call]) => [
      name,
      name === 'read' ? call : (...args) => before(name).then(() => call(...args)),
    ];
    return Object.fromEntries(Object.entries(fs).map(wrapped));
  });

const settingsOf = (state) => state.databases[0].properties;

/** Adds a file with each text, in a folder named for its first letter. */
function write(warehouse, texts, overwrite = false) {
  const table = join(warehouse.root, 'sales');
  return Staging.use(warehouse, table, async (staging) => {
    const files = texts.map((text) => join(staging.folder, `p=${text[0]}`, `${text}.txt`));
    for (const [index, file] of files.entries()) await warehouse.fs(file).write(file, [Buffer.from(texts[index])]);
    await warehouse.update(async (transaction) => {
      settingsOf(transaction.state).revision = uniqueId();
      if (overwrite) clear(transaction, await transaction.list(table));
      await staging.publish(transaction, files);
    });
  });
}

async function read(warehouse) {
  const table = join(warehouse.root, 'sales');
  const { files } = await warehouse.read(
    (state) => settingsOf(state).revision,
    ({ list }) => list(table),
  );
  const names = files.map(({ path }) => relativeTo(table, path)).filter((path) => !isHidden(path));
  return names.map((path) => /\/(\w+)-/.exec(path)[1]).join(' ');
}

test('an overwrite that is killed at any step leaves the old files or the new, and never a mix', async () => {
  const original = scratchFolder();
  await write(open(original), ['a1', 'b1']);
  async function overwrite(allowed) {
    const root = scratchFolder();
    cpSync(original, root, { recursive: true });
    let steps = 0;
    const dying = open(root, async () => (steps++ < allowed ? undefined : Promise.reject(new Error('killed'))));
    await write(dying, ['b2', 'c2'], true).catch(() => {});
    const seen = await read(open(root));
    expect((await open(root).state()).pending).toEqual([]);
    return { steps, seen };
  }
  const { steps } = await overwrite(Infinity);
  const outcomes = await Promise.all(Array.from({ length: steps }, async (_, step) => (await overwrite(step)).seen));
  const commit = outcomes.indexOf('b2 c2');
  expect(commit).toBeGreaterThan(5);
  expect(outcomes).toEqual(outcomes.map((_, step) => (step < commit ? 'a1 b1' : 'b2 c2')));
});

const jitter = () => new Promise((resolve) => setTimeout(resolve, Math.random() < 0.1 ? 3 : 0));

test('applications that append at once lose nothing', async () => {
  const root = scratchFolder();
  const texts = Array.from({ length: 12 }, (_, index) => `a${10 + index}`);
  await Promise.all(texts.map((text) => write(open(root, jitter), [text])));
  expect(await read(open(root))).toBe(texts.join(' '));
  expect(readdirSync(join(root, 'sales'))).toEqual(['p=a']);
  expect(readdirSync(join(root, '_spindle-catalog')).length).toBeLessThanOrEqual(10);
});

test('while overwrites race, a reader sees the whole of one of them', async () => {
  const root = scratchFolder();
  await write(open(root), ['a0', 'b0', 'c0']);
  let writing = true;
  const writers = Promise.all(
    [1, 2, 3, 4, 5].map((n) => write(open(root, jitter), [`a${n}`, `b${n}`, `c${n}`], true)),
  ).finally(() => (writing = false));
  do expect(await read(open(root, jitter))).toMatch(/^a(\d) b\1 c\1$/);
  while (writing);
  await writers;
  expect(await read(open(root))).toMatch(/^a([1-5]) b\1 c\1$/);
});

test.each(['write', 'rename'])(
  'a writer that stalls before its %s, until its version has been deleted, undoes nothing',
  async (step) => {
    const root = scratchFolder();
    const set = (warehouse, key) => warehouse.update(({ state }) => void (settingsOf(state)[key] = 'set'));
    await set(open(root), 'first');
    let stalled = false;
    const slow = open(root, async (operation) => {
      if (operation !== step || stalled) return;
      stalled = true;
      for (let index = 0; index < 15; index++) await set(open(root), `other${index}`);
    });
    await set(slow, 'slow');
    expect(Object.keys(settingsOf(await open(root).state()))).toHaveLength(17);
  },
);

test('files that cannot be moved are kept, hold up only their table, and are moved once they can be', async () => {
  const root = scratchFolder();
  await write(open(root), ['a1']);
  writeFileSync(join(root, 'sales/p=b'), 'in the way');
  await expect(write(open(root), ['b1'])).rejects.toThrow(
    /committed, but its files cannot be put in place.*Nothing is lost/,
  );
  await expect(read(open(root))).rejects.toMatchObject({ code: 'UNFINISHED_COMMIT' });
  await open(root).update((transaction) => transaction.list(join(root, 'other')));
  await open(root).fs(root).remove(join(root, 'sales/p=b'));
  expect(await read(open(root))).toBe('a1 b1');
});

test("an overwrite deletes a killed application's week-old staging folder, and not a running one's", async () => {
  const root = scratchFolder();
  for (const name of ['old', 'new']) mkdirSync(join(root, `sales/_spindle-staging-${name}`), { recursive: true });
  utimesSync(join(root, 'sales/_spindle-staging-old'), 0, 0);
  await write(open(root), ['a1'], true);
  expect(readdirSync(join(root, 'sales'))).toEqual(['_spindle-staging-new', 'p=a']);
});

async function withStored(change) {
  const root = scratchFolder();
  await open(root).update(({ state }) => void (settingsOf(state).made = 'yes'));
  const file = join(root, '_spindle-catalog/0000000001/catalog.json');
  writeFileSync(file, change(readFileSync(file, 'utf8')));
  return open(root);
}

test.each([
  [
    'a newer format',
    (text) => text.replace('"format": 1', '"format": 2'),
    /catalog\.json has format 2.*Upgrade Spindle/,
  ],
  ['a file cut short', (text) => text.slice(0, 40), /0000000001\/catalog\.json is damaged/],
  ['a missing field', (text) => text.replace('"relations"', '"other"'), /damaged: databases\.0\.relations/],
])('%s is refused, for reading and for writing', async (_what, change, message) => {
  const warehouse = await withStored(change);
  await expect(warehouse.state()).rejects.toThrow(message);
  await expect(write(warehouse, ['a1'])).rejects.toThrow(message);
});

test('fields that a later release added are kept', async () => {
  const warehouse = await withStored((text) => text.replace('"relations"', '"quota": 5, "relations"'));
  await write(warehouse, ['a1']);
  expect((await warehouse.state()).databases[0].quota).toBe(5);
});

test('a fresh name keeps the bucket and the suffixes, is not hidden, and does not grow', () => {
  expect(freshName(freshName('part-0_00003.c000.orc'))).toMatch(/^part-0-[0-9a-f]{16}_00003\.c000\.orc$/);
  expect(freshName('_visits.txt.gz')).toMatch(/^visits-[0-9a-f]{16}\.txt\.gz$/);
});
