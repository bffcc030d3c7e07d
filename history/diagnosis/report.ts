/** `spindle diagnose`: one log, read without a server or an index. */
import { SpindleError } from '../../protocol/errors.ts';
import type { Home } from '../../protocol/home.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { formatDuration, plural } from '../../protocol/units.ts';
import { displayPath, fileSystemOf, nameOf, qualify } from '../../storage/file-system.ts';
import type { Finding } from '../../web/views.ts';
import { type Entry, latestFirst } from '../library.ts';
import { logFolderOf } from '../logs/folder.ts';
import { findLog, mayBeLog } from '../logs/layout.ts';
import { skim } from '../logs/skim.ts';
import { Replay } from '../replay.ts';
import { overviewOf, statusOf } from '../views/attempts.ts';
import { diagnose } from './diagnose.ts';

export interface Report {
  id: string;
  attemptId?: string;
  name: string;
  status: string;
  /** In milliseconds. */
  duration?: number;
  jobs: number;
  stages: number;
  tasks: number;
  /** What could not be read of the log. */
  problems: string[];
  findings: Finding[];
}

async function entryAt(path: string, settings: Settings): Promise<Entry | { problem: string } | undefined> {
  const fs = fileSystemOf(path, settings);
  const status = await fs.status(path);
  const log = status && (!status.isDirectory || mayBeLog(status)) ? await findLog(fs, path) : undefined;
  if (!log) return undefined;
  const found = await skim(fs, log);
  return 'attempt' in found
    ? { log, ...found }
    : { problem: `${displayPath(path)} is not an event log that can be read. ${found.problem}` };
}

/** `target` is a log's path, `APP_ID` or `APP_ID/ATTEMPT`. */
async function locate(target: string, settings: Settings, home: Home): Promise<Entry> {
  let found = [await entryAt(qualify(target, process.cwd(), settings), settings)];
  const folder = logFolderOf(settings, home);
  const [id, attemptId] = target.split('/');
  const fs = fileSystemOf(folder, settings);
  if (!found[0] && id && (await fs.status(folder))?.isDirectory) {
    const likely = (await fs.list(folder)).filter(({ path }) => nameOf(path).toLowerCase().includes(id.toLowerCase()));
    found = (await Promise.all(likely.map(({ path }) => entryAt(path, settings)))).filter(
      (each) =>
        !each ||
        'problem' in each ||
        (each.attempt.id === id && (attemptId === undefined || each.attempt.attemptId === attemptId)),
    );
  }
  const [latest] = found.filter((each) => each !== undefined && 'attempt' in each).sort(latestFirst);
  if (latest) return latest;
  throw new SpindleError(
    'NO_EVENT_LOG',
    found.find((each) => each !== undefined && 'problem' in each)?.problem ??
      `"${target}" is neither the path of an event log nor an application with a log in ${displayPath(folder)}. Name another folder with --log-dir.`,
  );
}

export async function reportOn(target: string, settings: Settings, home: Home): Promise<Report> {
  const entry = await locate(target, settings, home);
  const replay = new Replay();
  await replay.catchUp(fileSystemOf(entry.log.path, settings), entry.log);
  const { app } = replay;
  const { id, attemptId, name, status, duration, counts, problems } = overviewOf(entry, [], replay, false);
  const findings = diagnose({ app, now: statusOf(entry, false) === 'RUNNING' ? Date.now() : app.outline.latestAt });
  return {
    id,
    attemptId,
    name,
    status,
    duration,
    jobs: counts.jobs,
    stages: counts.stages,
    tasks: counts.tasks,
    problems,
    findings,
  };
}

export function formatReport({
  id,
  name,
  status,
  duration = 0,
  jobs,
  stages,
  tasks,
  problems,
  findings,
}: Report): string {
  const counts = [plural(jobs, 'job'), plural(stages, 'stage'), plural(tasks, 'task')].join(', ');
  const lines = [
    `${name} (${id}): ${status.toLowerCase()}, ${formatDuration(duration)}, ${counts}`,
    ...problems.map((problem) => `Warning: ${problem}`),
    ...(findings.length === 0 ? ['', 'No problems found.'] : []),
    ...findings.flatMap(({ title, evidence, advice }, at) => [
      '',
      `${at + 1}. ${title}`,
      ...evidence.map((line) => `   ${line}`),
      `   Change: ${advice}`,
    ]),
  ];
  // A log's names and messages must not steer the terminal.
  return lines.map((line) => line.replace(/\p{Cc}+/gu, ' ')).join('\n');
}
