import { codeOf } from '../../protocol/errors.ts';
import { Home } from '../../protocol/home.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { qualify } from '../../storage/file-system.ts';
import { scratchPath, workingDirectory } from '../process/launch.ts';
import { type ApplicationIdentity, endEvent, startEvents } from './application-events.ts';
import { EventLog, logExists, type SparkEvent } from './event-log.ts';
import { say } from './terminal.ts';

export function eventLogFolder(settings: Settings): string {
  const folder = settings.get('spark.eventLog.dir');
  return folder === undefined ? new Home().folder('events') : qualify(folder, workingDirectory(), settings);
}

/** Keeps the application's events: in its event log, or with that turned off, in a scratch one for the live pages. */
export class Recorder {
  /** Resolves once the application has an id, or has ended without one. */
  readonly opened: Promise<EventLog | undefined>;
  private readonly startedAt = Date.now();
  private log: EventLog | undefined;
  /** Events from before the log could be named. */
  private early: SparkEvent[] | undefined = [];
  private announce: (log: EventLog | undefined) => void = () => {};

  constructor(private readonly settings: Settings) {
    this.opened = new Promise((resolve) => (this.announce = resolve));
  }

  /** Opens the log. An application that no cluster has named gets a `local-` id that no other log has. */
  begin(given: ApplicationIdentity | undefined): ApplicationIdentity {
    const { settings } = this;
    const kept = settings.get('spark.eventLog.enabled');
    const folder = kept
      ? eventLogFolder(settings)
      : settings.get('spark.ui.enabled')
        ? scratchPath('events')
        : undefined;
    let identity = given ?? { id: `local-${this.startedAt}` };
    for (
      let stamp = this.startedAt;
      folder !== undefined && !this.log;
      identity = this.log ? identity : { id: `local-${++stamp}` }
    ) {
      const name = identity.attempt === undefined ? identity.id : `${identity.id}_${identity.attempt}`;
      try {
        if (given || !logExists(folder, name)) this.log = new EventLog(folder, name, say);
      } catch (error) {
        if (given || codeOf((error as Error).cause) !== 'EEXIST' || !logExists(folder, name)) throw error;
      }
    }
    const events = [
      ...startEvents(identity, settings.get('spark.app.name') ?? 'Spindle', settings, this.startedAt),
      ...(this.early ?? []),
    ];
    this.early = undefined;
    for (const event of events) this.post(event);
    this.announce(this.log);
    return identity;
  }

  readonly post = (event: SparkEvent): void => {
    if (this.early) this.early.push(event);
    else this.log?.write(event);
  };

  end(exitCode: number): void {
    this.post(endEvent(exitCode));
    this.log?.close();
    this.announce(undefined);
  }
}
