import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Settings } from '../../protocol/settings/settings.ts';
import { registerNode } from '../../rm/core/nodes.ts';
import { Service } from '../../rm/service.ts';
import { transientStore } from '../../rm/store/store.ts';
import { Rest, startNode, startRm } from '../support/daemons.ts';
import { cores, queueConfig } from '../support/rm-core.ts';
import { ROOT, sandbox } from '../support/sandbox.ts';

/** A home with the state that a release left. The fixtures are never made again: each new format adds one. */
function homeWith(format) {
  const box = sandbox();
  mkdirSync(join(box.home, 'rm'));
  const file = join(box.home, 'rm/state.db');
  writeFileSync(file, gunzipSync(readFileSync(join(ROOT, `test/fixtures/rm/state-${format}.db.gz`))));
  return { box, file };
}

test('state in format 1 opens whole, and what waited in it runs', async () => {
  const { box } = homeWith(1);
  const rm = new Rest((await startRm(box)).url, box.token);
  const { app } = (await rm.get('/apps')).apps;
  expect(app).toMatchObject([
    { name: 'succeeds', user: 'ann', state: 'FINISHED', applicationTags: 'nightly' },
    { name: 'fails', state: 'FAILED', diagnostics: expect.stringMatching(/status 3 \(failure 2 of 2/) },
    { name: 'runs', state: 'ACCEPTED', queue: 'etl' },
    { name: 'waits', state: 'ACCEPTED', queue: 'etl', priority: 4, runningContainers: 0 },
  ]);
  expect(await rm.containers(app[1].id)).toMatchObject([{ state: 'COMPLETE' }, { state: 'COMPLETE' }]);
  expect(await rm.get('/ws/v1/spindle/queues')).toEqual({ queues: ['default', 'etl'], ignored: [] });

  // The node that it names is on port 0, where nothing can listen, so the RM gives that up.
  await startNode(box, rm.url);
  for (const { id } of app.slice(2))
    expect([(await rm.ended(id)).state, await rm.stdout(id)]).toEqual(['FINISHED', 'again\n']);
  expect((await rm.get(`/apps/${app[2].id}/appattempts`)).appAttempts.appAttempt[0].diagnostics).toContain(
    '127.0.0.1:0 died',
  );
  expect((await rm.submission('true'))['application-id']).toBe(app[3].id.replace(/4$/, '5'));
});

test('state in a newer format is refused, and left as it is', async () => {
  const { box, file } = homeWith(1);
  const db = new Sqlite(file);
  db.pragma('user_version = 99');
  db.close();
  const before = readFileSync(file);
  const { exitCode, stderr } = await box.spindle(['rm', '--port', '0']);
  expect([exitCode, stderr]).toEqual([1, `${file} has format 99, and this Spindle reads up to 1. Upgrade Spindle.`]);
  expect(readFileSync(file).equals(before)).toBe(true);
});

test('a file that is no database is refused', async () => {
  const { box, file } = homeWith(1);
  writeFileSync(file, 'x'.repeat(4096));
  expect((await box.spindle(['rm', '--port', '0'])).stderr).toMatch(
    /^Cannot use .*state.db: file is not a database. Restore it/,
  );
});

test('while the disk refuses writes nobody is told anything, and afterwards nothing is missing', async () => {
  const written = [];
  let isFull = true;
  const commit = (changes) => {
    if (isFull) throw new Error('database or disk is full');
    written.push(...changes.map(({ record }) => record.nodeId));
  };
  const options = { store: { ...transientStore(), commit }, token: '', settings: new Settings(), log: { info() {} } };
  const service = new Service(options, queueConfig({ 'root.queues': 'a', 'root.a.capacity': 100 }));
  const join = (nodeId) =>
    service.apply((state) => registerNode(state, { nodeId, incarnation: 1, capacity: cores(1) }, 0));
  await expect(join('a:1')).rejects.toMatchObject({ status: 503, message: expect.stringContaining('disk is full') });
  expect(() => service.flush()).toThrow('disk is full');
  isFull = false;
  await join('b:1');
  expect(written).toEqual(['a:1', 'b:1']);
});
