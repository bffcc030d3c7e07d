import { existsSync, readFileSync } from 'node:fs';
import { SpindleError } from '../../protocol/errors.ts';
import { type Address, parseHostPort } from '../../protocol/listen.ts';
import type { Verdict } from '../../protocol/messages/application.ts';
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

const account = ({ id, state, diagnostics }: ApplicationReport) => `${id} is ${state}. ${diagnostics}`.trim();

/** The application that a driver outside the cluster submits for itself. */
export class ClientMode {
  /** Resolves to the application's id. */
  readonly submitted: Promise<string>;
  private cluster!: Cluster;
  private status!: StatusLines;

  constructor(
    settings: Settings,
    secret: string,
    packages: ReadonlyMap<string, string>,
    private readonly givenUp: AbortSignal,
  ) {
    this.submitted = this.submit(settings, secret, packages);
  }

  private async submit(settings: Settings, secret: string, packages: ReadonlyMap<string, string>): Promise<string> {
    const files = userFiles(settings);
    const bundle = launchedWith()?.program.bundle;
    const usesSql = isSqlLoaded() || (!!bundle && existsSync(bundle) && importsSql(readFileSync(bundle, 'utf8')));
    this.cluster = await connectCluster(settings);
    this.status = new StatusLines(this.cluster, settings, false);
    this.givenUp.throwIfAborted();
    return submitApplication(this.cluster, { settings, secret, cargo: { files, packages, usesSql } });
  }

  async masterAddress(): Promise<Address> {
    let report!: ApplicationReport;
    for await (report of this.cluster.rm.watch(await this.submitted, this.givenUp)) {
      this.status.update(report);
      if (report.state === 'RUNNING' && report.amRPCAddress) return parseHostPort(report.amRPCAddress);
    }
    throw new SpindleError('APPLICATION_ENDED', account(report));
  }

  async whyEnded(): Promise<string | undefined> {
    const report = await this.ending();
    return report && account(report);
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
