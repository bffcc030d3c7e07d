import { StringDecoder } from 'node:string_decoder';
import { messageOf } from '../../protocol/errors.ts';
import { DRIVER_LOGS, type DriverLog } from '../../protocol/hadoop/driver-logs.ts';
import { PROGRESS_LOG } from '../../protocol/messages/application.ts';
import type { ApplicationReport } from '../../protocol/messages/yarn.ts';
import { say, showProgress, writeAboveProgress } from '../events/terminal.ts';
import type { ResourceManagerClient } from './resource-manager.ts';

const STDERR_KEPT = 64 * 1024;

/** Copies the logs of the driver's container, attempt after attempt, to our own streams. */
export class DriverOutput {
  /** The end of what the driver wrote to stderr. */
  private stderr = '';
  private current: { logs: string; copied: Promise<unknown>; stop: AbortController } | undefined;

  constructor(
    private readonly rm: ResourceManagerClient,
    private readonly secret: string,
    private readonly withProgress: boolean,
  ) {}

  follow(report: ApplicationReport): void {
    const logs = report.amContainerLogs;
    if (!logs || logs === this.current?.logs) return;
    // The earlier attempt's node may be one that no longer answers.
    this.current?.stop.abort();
    const stop = new AbortController();
    const files = DRIVER_LOGS.filter((file) => this.withProgress || file !== PROGRESS_LOG);
    const copied = this.rm
      .copyOutput(report, { secret: this.secret, files, signal: stop.signal, take: this.printer() })
      .catch((error) => stop.signal.aborted || say(`The driver's output stops here. ${messageOf(error)}`));
    this.current = { logs, copied, stop };
  }

  async ended(): Promise<void> {
    await this.current?.copied;
    showProgress([]);
  }

  hasShown(diagnostics: string): boolean {
    return this.stderr.includes(diagnostics.slice(-STDERR_KEPT / 2));
  }

  private printer(): (file: DriverLog, bytes: Uint8Array) => Promise<void> {
    const decoders = { stderr: new StringDecoder(), [PROGRESS_LOG]: new StringDecoder() };
    let unfinished = '';
    return async (file, bytes) => {
      if (file === 'stdout') {
        await writeAboveProgress(process.stdout, bytes);
      } else if (file === 'stderr') {
        const text = decoders.stderr.write(bytes);
        this.stderr = (this.stderr + text).slice(-STDERR_KEPT);
        await writeAboveProgress(process.stderr, text);
      } else {
        const lines = (unfinished + decoders[file].write(bytes)).split('\n');
        unfinished = lines.pop() as string;
        for (const line of lines) showProgress(JSON.parse(line));
      }
    };
  }
}
