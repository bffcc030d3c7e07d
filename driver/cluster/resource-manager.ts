import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, messageOf } from '../../protocol/errors.ts';
import type { DriverLog } from '../../protocol/hadoop/driver-logs.ts';
import type { ApplicationReport, LocalResource, NewApplication, Submission } from '../../protocol/messages/yarn.ts';
import { CLUSTER_API, hasEnded, type Launch } from '../../protocol/yarn.ts';
import { say } from '../events/terminal.ts';
import type { ShippedFile } from '../shipping/files.ts';

const RECONNECT_MS = 250;
/** How long a watcher waits for an RM that has gone. It is YARN's default too. */
const MAX_OUTAGE_MS = 15 * 60_000;

/** Throws HttpError for a refusal, and an `UNREACHABLE` error where there was no answer. */
export interface RestClient {
  readonly url: string;
  json<Reply>(method: string, path: string, options?: { body?: unknown; signal?: AbortSignal }): Promise<Reply>;
}

/** What an application's containers need from this machine. */
export interface Cargo {
  files: ShippedFile[];
  /** The real folder for each place in `node_modules`. */
  packages: ReadonlyMap<string, string>;
  /** Cluster mode: for the driver alone. */
  bundle?: ShippedFile;
  usesSql: boolean;
}

export interface Staged {
  /** By link name: the files and packages, and the bundle. */
  shared: Record<string, LocalResource>;
  bundle: Record<string, LocalResource>;
  /** The ApplicationMaster's launch, as this cluster's RM takes it. */
  containerSpec(launch: Launch): Submission['am-container-spec'];
}

/** Somebody who follows a cluster-mode driver's output. */
export interface OutputReader {
  secret: string;
  files: readonly DriverLog[];
  signal: AbortSignal;
  /** The next bytes of a file. More come only once it resolves. */
  take(file: DriverLog, bytes: Uint8Array): Promise<void>;
}

/** A ResourceManager, Spindle's or Hadoop's, as those who submit and manage applications see it. */
export abstract class ResourceManagerClient {
  abstract readonly kind: 'spindle' | 'hadoop';
  abstract readonly http: RestClient;

  /** Puts files where the nodes can get them. Content that is there already is not sent again. */
  abstract stage(cargo: Cargo): Promise<Staged>;

  /** Copies the output of the attempt that the report describes, until its driver has ended. */
  abstract copyOutput(report: ApplicationReport, reader: OutputReader): Promise<void>;

  /** Gives a function that resolves to the application's report: at once the first time, then at each change. */
  protected abstract reporter(id: string, signal?: AbortSignal): () => Promise<ApplicationReport>;

  newApplication(): Promise<NewApplication> {
    return this.http.json('POST', `${CLUSTER_API}/apps/new-application`);
  }

  async submit(submission: Submission): Promise<void> {
    await this.http.json('POST', `${CLUSTER_API}/apps`, { body: submission });
  }

  async report(id: string, signal?: AbortSignal): Promise<ApplicationReport> {
    return (await this.http.json<{ app: ApplicationReport }>('GET', `${CLUSTER_API}/apps/${id}`, { signal })).app;
  }

  async list(query: Record<string, string> = {}): Promise<ApplicationReport[]> {
    const { apps } = await this.http.json<{ apps: { app?: ApplicationReport[] } | null }>(
      'GET',
      `${CLUSTER_API}/apps?${new URLSearchParams(query)}`,
    );
    return apps?.app ?? [];
  }

  async kill(id: string, diagnostics: string): Promise<void> {
    await this.http.json('PUT', `${CLUSTER_API}/apps/${id}/state`, { body: { state: 'KILLED', diagnostics } });
  }

  /** The application's report now and after each change, until it has ended. It outlasts a restart of the RM. */
  async *watch(id: string, signal?: AbortSignal): AsyncGenerator<ApplicationReport> {
    let next = this.reporter(id, signal);
    let lostAt: number | undefined;
    for (;;) {
      let report: ApplicationReport;
      try {
        report = await next();
      } catch (error) {
        if (codeOf(error) !== 'UNREACHABLE' || Date.now() - (lostAt ?? Date.now()) > MAX_OUTAGE_MS) throw error;
        if (lostAt === undefined) say(`${messageOf(error)} Waiting for it to come back.`);
        lostAt ??= Date.now();
        next = this.reporter(id, signal);
        await delay(RECONNECT_MS, undefined, { signal }).catch(() => signal?.throwIfAborted());
        continue;
      }
      lostAt = undefined;
      yield report;
      if (hasEnded(report.state)) return;
    }
  }

  async ending(id: string, signal?: AbortSignal): Promise<ApplicationReport> {
    let last: ApplicationReport | undefined;
    for await (const report of this.watch(id, signal)) last = report;
    return last as ApplicationReport;
  }
}
