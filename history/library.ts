/** What the routes need of their logs. A history server has a folder of them, and a running driver has its own. */
import type { FileSystem } from '../storage/file-system.ts';
import type { EventLog } from './logs/layout.ts';
import type { Application, Attempt } from './model/application.ts';
import type { Replay } from './replay.ts';

export interface Entry {
  log: EventLog;
  attempt: Attempt;
}

export interface Shelf {
  folder: string;
  entries: Entry[];
  unreadable: { name: string; problem: string }[];
  pending: number;
  problem?: string;
}

export interface Library {
  readonly fs: FileSystem;
  /** True of a driver, whose application is running for as long as it answers. */
  readonly isLive: boolean;
  /** The pattern of settings that must not be shown. */
  readonly secrets: RegExp;
  /** `patience` is how many milliseconds to wait for logs that are new. */
  shelf(patience: number): Promise<Shelf>;
  /** The latest first. */
  attemptsOf(id: string): Promise<Entry[]>;
  /** The replay holds the whole log once `ready` resolves. */
  open(entry: Entry): { replay: Replay; ready: Promise<void> };
}

/** An application at one moment. */
export interface Reading {
  app: Application;
  /** Until when whatever has not ended has run. */
  now: number;
}

export const latestFirst = (a: Entry, b: Entry): number => b.attempt.startedAt - a.attempt.startedAt;

/** Whether `work` ends in time. If it does not, it carries on. */
export async function endsWithin(ms: number, work: Promise<void>): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, ms, false)));
  return Promise.race([work.then(() => true), late]).finally(() => clearTimeout(timer));
}
