import { existsSync, readFileSync } from 'node:fs';
import { type Channel, connectChannel } from '../../protocol/channel.ts';
import { SpindleError } from '../../protocol/errors.ts';
import { type Address, parseHostPort } from '../../protocol/listen.ts';
import type { DriverToMaster, MasterToDriver, Verdict } from '../../protocol/messages/application.ts';
import type { ApplicationReport } from '../../protocol/messages/yarn.ts';
import { isSqlLoaded } from '../../protocol/runtime.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { launchedWith } from '../process/launch.ts';
import { userFiles } from '../shipping/files.ts';
import { type Cluster, connectCluster } from './locate.ts';
import { StatusLines } from './status-lines.ts';
import { importsSql, submitApplication } from './submission.ts';

/** How long to wait for the RM to record an end that has happened. */
const END_WAIT_MS = 10_000;
const LOOK_MS = 3_000;

export type MasterChannel = Channel<MasterToDriver, DriverToMaster>;

export interface ClientRequest {
  settings: Settings;
  secret: string;
  packages: ReadonlyMap<string, string>;
  /** Where the driver listens. */
  address: Address;
}

/** Names the attempt that is running, if one is. */
const attemptOf = ({ state, amContainerLogs }: ApplicationReport) =>
  state === 'RUNNING' ? amContainerLogs : undefined;

const account = ({ id, state, diagnostics }: ApplicationReport) => `${id} is ${state}. ${diagnostics}`.trim();

/** The application that a driver outside the cluster submits for itself. */
export class ClientMode {
  /** Resolves to the application's id. */
  readonly submitted: Promise<string>;
  private cluster!: Cluster;
  private status!: StatusLines;
  /** The attempt whose AM we have reached, or have tried to. */
  private attempt: string | undefined;

  constructor(
    private readonly request: ClientRequest,
    private readonly givenUp: AbortSignal,
  ) {
    this.submitted = this.submit();
  }

  private async submit(): Promise<string> {
    const { settings, secret, packages, address } = this.request;
    const files = userFiles(settings);
    const bundle = launchedWith()?.program.bundle;
    const usesSql = isSqlLoaded() || (!!bundle && existsSync(bundle) && importsSql(readFileSync(bundle, 'utf8')));
    this.cluster = await connectCluster(settings);
    this.status = new StatusLines(this.cluster, settings, false);
    this.givenUp.throwIfAborted();
    return submitApplication(this.cluster, { settings, secret, cargo: { files, packages, usesSql }, client: address });
  }

  /** Connects to the AM of an attempt that we have not had yet. Throws if the application ends instead. */
  async nextMaster(): Promise<MasterChannel> {
    const id = await this.submitted;
    const { rm, embedded } = this.cluster;
    if (embedded && this.attempt) await rm.report(id); // if it has gone too, it will not come back
    let report!: ApplicationReport;
    let failure: unknown;
    const patience = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    try {
      for await (report of rm.watch(id, AbortSignal.any([this.givenUp, patience.signal]))) {
        this.status.update(report);
        if (attemptOf(report) !== this.attempt) clearTimeout(timer);
        if (report.state !== 'RUNNING' || !report.amRPCAddress || attemptOf(report) === this.attempt) continue;
        this.attempt = attemptOf(report);
        try {
          return await connectChannel(parseHostPort(report.amRPCAddress), this.request.secret, 'ApplicationMaster');
        } catch (error) {
          // Either it has just died, and the RM will soon say so, or this machine cannot reach it.
          failure = error;
          timer = setTimeout(() => patience.abort(), END_WAIT_MS);
        }
      }
    } catch (error) {
      throw patience.signal.aborted ? failure : error;
    } finally {
      clearTimeout(timer);
    }
    throw new SpindleError('APPLICATION_ENDED', account(report));
  }

  /**
   * Calls `replaced` once the RM has given up the present AM, whose connection stays open if its node is cut off. It
   * asks now and then, since a held request would keep the user's program from ending. Returns a function that stops it.
   */
  whenReplaced(replaced: () => void): () => void {
    const { attempt } = this;
    let isAsking = false;
    const timer = setInterval(async () => {
      if (isAsking) return;
      isAsking = true;
      const report = await this.cluster.rm.report(await this.submitted, this.givenUp).catch(() => undefined);
      isAsking = false;
      if (!report || this.givenUp.aborted) return;
      this.status.update(report);
      if (attemptOf(report) !== attempt) replaced();
    }, LOOK_MS).unref();
    return () => clearInterval(timer);
  }

  /** Waits until nothing of the application runs. With `untold`, no AM has heard the verdict, so it is killed. */
  async finish(untold: Verdict | undefined): Promise<void> {
    const id = await this.submitted.catch(() => undefined);
    // If the RM cannot be told, the AM ends the application when no driver connects.
    if (id && untold) await this.cluster.rm.kill(id, untold.diagnostics).catch(() => {});
    const report = id && (await this.ending());
    if (report) this.status.ended(report);
    await this.cluster?.embedded?.stop();
  }

  private async ending(): Promise<ApplicationReport | undefined> {
    return this.cluster.rm.ending(await this.submitted, AbortSignal.timeout(END_WAIT_MS)).catch(() => undefined);
  }
}
