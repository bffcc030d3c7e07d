import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { printed, ROOT } from './sandbox.ts';

export const FIXTURES = join(ROOT, 'test/fixtures/history');

const corpus = resolve(ROOT, process.env.SPINDLE_CORPUS ?? '../shared/corpus', 'history');
/** Spark's own logs and expected replies, where they are at hand. */
export const CORPUS = existsSync(corpus) ? corpus : undefined;

/** Reads the API of a history server, ours or Spark's. */
export function clientOf(url) {
  const json = async (path) => {
    const reply = await fetch(`${url}/${path}`);
    if (!reply.ok) throw new Error(`${path} answered ${reply.status}: ${await reply.text()}`);
    return reply.json();
  };
  return { url, json, api: (path) => json(`api/v1/applications${path}`) };
}

/** Runs `spindle history` in a sandbox, which ends it. */
export async function historyServer(box, folder, ...settings) {
  const child = box.spindle([
    'history',
    '--port',
    '0',
    '--log-dir',
    folder,
    ...settings.flatMap((each) => ['-c', each]),
  ]);
  const [, url] = /"url":"([^"]+)"/.exec(await printed(child.stderr, /history server is up/));
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return child;
  };
  return { ...clientOf(url), stop };
}
