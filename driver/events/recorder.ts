import { randomInt } from 'node:crypto';
import { codeOf } from '../../protocol/errors.ts';
import { Home } from '../../protocol/home.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { childPath, isLocal, qualify } from '../../storage/file-system.ts';
import { scratchPath, workingDirectory } from '../process/launch.ts';
import { type ApplicationIdentity, endEvent, startEvents } from './application-events.ts';
import { EventLog, logExists, type SparkEvent } from './event-log.ts';
import { RemoteLog } from './remote-log.ts';
import { say } from './terminal.ts';

export function eventLogFolder(settings: Settings): string {
  const folder = settings.get('spark.eventLog.dir');
  return folder === undefined ? new Home().folder('events') : qualify(folder, workingDirectory(), settings);
}

const logName = ({ id, attempt }: ApplicationIdentity) => (attempt === undefined ? id : `${id}_${attempt}`);

/** Keeps the application's events: in its event log, or with that turned off, in a scratch one for the live pages. */
export class Recorder {
  /** Resolves once the application has an id, or has ended without one. */
  readonly opened: Promise<EventLog | undefined>;
  private readonly startedAt = Date.now();
  private log: EventLog | undefined;
  private remote: RemoteLog | undefined;
  /** Events from before the log could be named. */
  private early: SparkEvent[] | undefined = [];
  private announce: (log: EventLog | undefined) => void = () => {};

  constructor(private readonly settings: Settings) {
    this.opened = new Promise((resolve) => (this.announce = resolve));
  }

  /** Opens the log. An application that no cluster has named gets a `local-` id that no other log has. */
  begin(given: ApplicationIdentity | undefined): ApplicationIdentity {
    const { settings } = this;
    const kept = settings.get('spark.eventLog.enabled') ? eventLogFolder(settings) : undefined;
    const isRemote = kept !== undefined && !isLocal(kept);
    const needsScratch = isRemote || (kept === undefined && settings.get('spark.ui.enabled'));
    const folder = needsScratch ? scratchPath('events') : kept;
    // Other machines write to a remote folder too, and no look at it could settle a name in time.
    const stamp = isRemote ? `${this.startedAt}${randomInt(100_000, 1_000_000)}` : this.startedAt;
    let identity = given ?? { id: `local-${stamp}` };
    for (let next = this.startedAt + 1; folder !== undefined && !this.open(folder, identity, !given); next++)
      identity = { id: `local-${next}` };
    const events = [
      ...startEvents(identity, settings.get('spark.app.name') ?? 'Spindle', settings, this.startedAt),
      ...(this.early ?? []),
    ];
    this.early = undefined;
    for (const event of events) this.post(event);
    if (isRemote && this.log) {
      this.log.flush();
      this.remote = new RemoteLog(this.log.path, childPath(kept, logName(identity)), settings, say);
    }
    this.announce(this.log);
    return identity;
  }

  readonly post = (event: SparkEvent): void => {
    if (this.early) this.early.push(event);
    else this.log?.write(event);
  };

  /** A local log is complete when this returns, and one in HDFS when its promise resolves. It never rejects. */
  async end(exitCode: number): Promise<void> {
    this.post(endEvent(exitCode));
    this.log?.close();
    this.announce(undefined);
    await this.remote?.finish();
  }

  /** Returns false if the name is taken and the caller may try another. */
  private open(folder: string, identity: ApplicationIdentity, mayBeTaken: boolean): boolean {
    const name = logName(identity);
    if (mayBeTaken && logExists(folder, name)) return false;
    try {
      this.log = new EventLog(folder, name, say);
      return true;
    } catch (error) {
      if (mayBeTaken && codeOf((error as Error).cause) === 'EEXIST' && logExists(folder, name)) return false;
      throw error;
    }
  }
}
