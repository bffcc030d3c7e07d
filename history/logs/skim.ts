/** Learns what the list of applications shows of a log, from its two ends. */
import { messageOf } from '../../protocol/errors.ts';
import { MB } from '../../protocol/units.ts';
import type { FileSystem } from '../../storage/file-system.ts';
import { CutShort } from '../../storage/formats/blocks.ts';
import { applicationEvents } from '../events/application.ts';
import type { Attempt } from '../model/application.ts';
import { isCompressed } from './codecs.ts';
import { type EventLog, mayHideGrowth } from './layout.ts';
import { readLines } from './lines.ts';

/** Either an application's attempt, or why the file is not the log of one. */
export type Skim = { attempt: Attempt } | { problem: string };

/** How far the start event may be from the start, and the end event from the end. */
const HEAD_CHARACTERS = 32 * MB;
const TAIL_BYTES = MB;

/** The event on `line`, if it is a whole one of this kind. */
function eventOn<Name extends 'LogStart' | 'ApplicationStart' | 'ApplicationEnd'>(line: string, name: Name) {
  if (!line.includes(`"SparkListener${name}"`)) return undefined;
  try {
    const json = JSON.parse(line);
    if (json.Event !== `SparkListener${name}`) return undefined;
    return applicationEvents[name].parse(json) as ReturnType<(typeof applicationEvents)[Name]['parse']>;
  } catch {
    return undefined;
  }
}

async function readHead(fs: FileSystem, log: EventLog): Promise<Skim> {
  let [version, characters] = ['', 0];
  for (const file of log.files) {
    for await (const { lines } of readLines(fs, file.path, { offset: 0, skip: 0 })) {
      for (const line of lines) {
        version = eventOn(line, 'LogStart') ?? version;
        const start = eventOn(line, 'ApplicationStart');
        if (start) {
          const { id = log.name, attemptId, name, user, startedAt } = start;
          return { attempt: { id, attemptId, name, user, startedAt, version } };
        }
        characters += line.length + 1;
      }
      if (characters > HEAD_CHARACTERS) break;
    }
  }
  return { problem: 'It has no SparkListenerApplicationStart event.' };
}

async function readEnd(fs: FileSystem, { files }: EventLog): Promise<Attempt['end']> {
  let end: Attempt['end'];
  // A rolling log can have rolled just after the end event.
  for (const { path, size } of files.slice(-2).reverse()) {
    const offset = isCompressed(path) ? 0 : Math.max(0, size - TAIL_BYTES);
    try {
      for await (const { lines } of readLines(fs, path, { offset, skip: 0 }))
        for (const line of lines) end = eventOn(line, 'ApplicationEnd') ?? end;
    } catch (error) {
      // Damage is for the replay to explain.
      if (isPassing(error)) throw error;
    }
    if (end) break;
  }
  return end;
}

/** A fault of the file system and not of the log's bytes, so that another try may succeed. */
export const isPassing = (error: unknown): boolean =>
  error instanceof Error && ('syscall' in error || error.name === 'SpindleError');

export async function skim(fs: FileSystem, log: EventLog): Promise<Skim> {
  // A pipe or a device has no size either, and reading one might never end.
  if (log.size === 0 && !mayHideGrowth(log)) return { problem: 'It is empty.' };
  let head: Skim;
  try {
    head = await readHead(fs, log);
  } catch (error) {
    if (isPassing(error)) throw error;
    if (error instanceof CutShort && log.inProgress) return { problem: 'Its application has not started yet.' };
    return { problem: `It is damaged before its application starts: ${messageOf(error)}.` };
  }
  if ('attempt' in head && !log.inProgress) head.attempt.end = await readEnd(fs, log);
  return head;
}
