/** Runs an application with its driver on the cluster, and shows its output here. */
import { writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { newSecret } from '../../protocol/auth.ts';
import { messageOf } from '../../protocol/errors.ts';
import { HttpClient } from '../../protocol/http/client.ts';
import { PROGRESS_LOG, type UserProgram } from '../../protocol/messages/application.ts';
import type { ApplicationReport } from '../../protocol/messages/yarn.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { say, showProgress, writeAboveProgress } from '../events/terminal.ts';
import { scratchPath } from '../process/launch.ts';
import type { Bundle } from '../shipping/bundle.ts';
import { userFiles } from '../shipping/files.ts';
import { packageArchive, placePackages } from '../shipping/packages.ts';
import { type Cluster, connectCluster } from './locate.ts';
import { StatusLines, submitApplication } from './submission.ts';

const STDERR_KEPT = 64 * 1024;

/** Resolves to whether the application succeeded. */
export async function runInClusterMode(
  settings: Settings,
  application: Bundle,
  program: Pick<UserProgram, 'args' | 'exportName'>,
): Promise<boolean> {
  const { name, code, entry, packages } = application;
  const given = userFiles(settings);
  const [cluster, archive] = await Promise.all([connectCluster(settings), packageArchive(placePackages(packages))]);
  let detached = false;
  try {
    const bundle = { path: scratchPath(name), link: `__${name}`, type: 'FILE' } as const;
    writeFileSync(bundle.path, code);
    const driver = { bundle, program: { ...program, bundle: bundle.link, file: entry, cwd: process.cwd() } };
    const id = await submitApplication(cluster, {
      settings,
      secret: newSecret(),
      files: [...given, ...archive],
      driver,
    });
    if (settings.get('spark.yarn.submit.waitAppCompletion')) return await follow(cluster, id, settings);
    await cluster.embedded?.detach(id);
    detached = true;
    process.stdout.write(`${id}\n`);
    return true;
  } finally {
    if (!detached) await cluster.embedded?.stop();
  }
}

async function follow(cluster: Cluster, id: string, settings: Settings): Promise<boolean> {
  process.once('SIGINT', () => {
    showProgress([]);
    say(
      cluster.embedded
        ? `${id} ends with its embedded cluster.`
        : `${id} carries on. Stop it with \`spindle application kill ${id}\`.`,
    );
    process.kill(process.pid, 'SIGINT');
  });
  const status = new StatusLines(cluster);
  const output = new DriverOutput(cluster.rm.token, settings.get('spark.ui.showConsoleProgress') === true);
  let report!: ApplicationReport;
  for await (report of cluster.rm.watch(id)) {
    status.update(report);
    // Until then the node may not have heard of the container.
    if (report.state !== 'ACCEPTED' && report.amContainerLogs) output.follow(report.amContainerLogs);
  }
  await output.ended();
  if (report.diagnostics && !output.stderr.includes(report.diagnostics.slice(-STDERR_KEPT / 2)))
    say(report.diagnostics);
  status.ended(report);
  return report.finalStatus === 'SUCCEEDED';
}

/** Copies the logs of the driver's container, attempt after attempt, to our own streams. */
class DriverOutput {
  /** The end of what the driver wrote to stderr. */
  stderr = '';
  private current: { logs: string; copied: Promise<unknown>; stop: AbortController } | undefined;

  constructor(
    private readonly token: string,
    private readonly withProgress: boolean,
  ) {}

  follow(logs: string): void {
    if (logs === this.current?.logs) return;
    // The earlier attempt's node may be one that no longer answers.
    this.current?.stop.abort();
    const stop = new AbortController();
    const copied = this.copy(logs, stop.signal).catch(
      (error) => stop.signal.aborted || say(`The driver's output stops here. ${messageOf(error)}`),
    );
    this.current = { logs, copied, stop };
  }

  async ended(): Promise<void> {
    await this.current?.copied;
    showProgress([]);
  }

  private async copy(logs: string, signal: AbortSignal): Promise<void> {
    const node = new HttpClient(logs, 'NodeManager', this.token);
    const open = (file: string) => node.stream('GET', `${new URL(logs).pathname}/${file}?follow=true`, { signal });
    const stdout = async () => {
      for await (const chunk of await open('stdout')) await writeAboveProgress(process.stdout, chunk);
    };
    const stderr = async () => {
      for await (const text of (await open('stderr')).setEncoding('utf8')) {
        this.stderr = (this.stderr + text).slice(-STDERR_KEPT);
        await writeAboveProgress(process.stderr, text);
      }
    };
    const progress = async () => {
      for await (const line of createInterface(await open(PROGRESS_LOG))) showProgress(JSON.parse(line));
    };
    await Promise.all([stdout(), stderr(), this.withProgress && progress()]);
  }
}
