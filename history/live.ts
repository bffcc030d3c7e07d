/** The pages of a running application, from the event log that it is writing. Nothing of it is stored. */
import type { RequestListener } from 'node:http';
import { HttpError } from '../protocol/http/errors.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { localFileSystem as fs } from '../storage/local.ts';
import type { Entry, Library } from './library.ts';
import { findLog } from './logs/layout.ts';
import { skim } from './logs/skim.ts';
import type { Attempt } from './model/application.ts';
import { secretsOf } from './redaction.ts';
import { Replay } from './replay.ts';
import { createSite } from './site.ts';

export function livePages(logPath: string, settings: Settings): RequestListener {
  const replay = new Replay();
  let attempt: Attempt | undefined;

  async function current(): Promise<Entry> {
    const log = await findLog(fs, logPath);
    if (!log) throw new HttpError(503, `The event log ${logPath} has been removed, and the pages are made from it.`);
    const found = attempt ? { attempt } : await skim(fs, log);
    if ('problem' in found) throw new HttpError(503, `The event log ${logPath} cannot be read. ${found.problem}`);
    attempt = found.attempt;
    return { log, attempt };
  }

  const library: Library = {
    fs,
    isLive: true,
    secrets: secretsOf(settings),
    shelf: async () => ({ folder: logPath, entries: [await current()], unreadable: [], pending: 0 }),
    attemptsOf: async (id) => [await current()].filter((entry) => entry.attempt.id === id),
    open: ({ log }) => ({ replay, ready: replay.catchUp(fs, log) }),
  };
  // The reply tells of a fault. The application's own output is no place for it.
  return createSite(library, () => {});
}
