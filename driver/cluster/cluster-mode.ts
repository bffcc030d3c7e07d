/** Runs an application with its driver on the cluster, and shows its output here. */
import { writeFileSync } from 'node:fs';
import { newSecret } from '../../protocol/auth.ts';
import type { UserProgram } from '../../protocol/messages/application.ts';
import type { ApplicationReport } from '../../protocol/messages/yarn.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { hasEnded } from '../../protocol/yarn.ts';
import { say, showProgress } from '../events/terminal.ts';
import { scratchPath } from '../process/launch.ts';
import type { Bundle } from '../shipping/bundle.ts';
import { userFiles } from '../shipping/files.ts';
import { placePackages } from '../shipping/packages.ts';
import { DriverOutput } from './driver-output.ts';
import { type Cluster, connectCluster } from './locate.ts';
import { StatusLines } from './status-lines.ts';
import { importsSql, submitApplication } from './submission.ts';

/** Resolves to whether the application succeeded. */
export async function runInClusterMode(
  settings: Settings,
  application: Bundle,
  program: Pick<UserProgram, 'args' | 'exportName'>,
): Promise<boolean> {
  const { name, code, entry, packages } = application;
  const files = userFiles(settings);
  const secret = newSecret();
  const cluster = await connectCluster(settings);
  let detached = false;
  try {
    const bundle = { path: scratchPath(name), link: `__${name}`, type: 'FILE' } as const;
    writeFileSync(bundle.path, code);
    const id = await submitApplication(cluster, {
      settings,
      secret,
      cargo: { files, packages: placePackages(packages), bundle, usesSql: importsSql(code) },
      program: { ...program, bundle: bundle.link, file: entry, cwd: process.cwd() },
    });
    if (settings.get('spark.yarn.submit.waitAppCompletion')) return await follow(cluster, id, secret, settings);
    await cluster.embedded?.detach(id);
    detached = true;
    process.stdout.write(`${id}\n`);
    return true;
  } finally {
    if (!detached) await cluster.embedded?.stop();
  }
}

async function follow(cluster: Cluster, id: string, secret: string, settings: Settings): Promise<boolean> {
  process.once('SIGINT', () => {
    showProgress([]);
    say(
      cluster.embedded
        ? `${id} ends with its embedded cluster.`
        : `${id} carries on. Stop it with \`spindle application kill ${id}\`.`,
    );
    process.kill(process.pid, 'SIGINT');
  });
  const status = new StatusLines(cluster, settings, true);
  const output = new DriverOutput(cluster.rm, secret, settings.get('spark.ui.showConsoleProgress') === true);
  let report!: ApplicationReport;
  for await (report of cluster.rm.watch(id, cluster.embedded?.gone)) {
    status.update(report);
    // Until then the node may not have heard of the container.
    if (report.state === 'RUNNING' || hasEnded(report.state)) output.follow(report);
  }
  await output.ended();
  if (report.diagnostics && !output.hasShown(report.diagnostics)) say(report.diagnostics);
  status.ended(report);
  return report.finalStatus === 'SUCCEEDED';
}
