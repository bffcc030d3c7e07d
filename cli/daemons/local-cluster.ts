/** The cluster that `spindle cluster start` keeps on this machine. */
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SpindleError } from '../../protocol/errors.ts';
import type { Daemon, Home, StartedCluster } from '../../protocol/home.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { formatProperties } from '../../storage/formats/properties.ts';
import { isRunning, startDaemon, stopDaemon } from './background.ts';

const RM_PORT = 8088;
const NODE_PORT = 8042;

export const daemonsOf = ({ rm, history, nodes }: StartedCluster): Daemon[] => [rm, history, ...nodes];

/** If any daemon does not start, none is left running. */
export async function startCluster(
  home: Home,
  settings: Settings,
  { nodes, rmPort = RM_PORT }: { nodes: number; rmPort?: number },
): Promise<StartedCluster> {
  const earlier = home.startedCluster();
  if (earlier && daemonsOf(earlier).some(isRunning)) {
    throw new SpindleError(
      'CLUSTER_RUNNING',
      `A cluster was started already, at ${earlier.rm.url}. Run \`spindle cluster stop\` first.`,
    );
  }
  home.token();
  // In a file, since a setting may be a secret and a command line is public.
  const propertiesFile = join(home.folder(), 'cluster.conf');
  writeFileSync(propertiesFile, formatProperties(settings.properties), { mode: 0o600 });
  const start = (name: string, ...args: string[]) =>
    startDaemon(home, name, [...args, '--properties-file', propertiesFile]);

  const rm = start('rm', 'rm', '--port', String(rmPort));
  const node = async (index: number) => {
    const port = index === 0 && rmPort === RM_PORT ? NODE_PORT : 0;
    return start(`nodemanager-${index + 1}`, 'nodemanager', '--rm', (await rm).url, '--port', String(port));
  };
  const outcomes = await Promise.allSettled([
    rm,
    start('history', 'history'),
    ...Array.from({ length: nodes }, (_, i) => node(i)),
  ]);
  const started = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? outcome.value : []));
  const failure = outcomes.find((outcome) => outcome.status === 'rejected');
  if (failure) {
    await Promise.all(started.map(stopDaemon));
    throw failure.reason;
  }
  const cluster = { rm: started[0], history: started[1], nodes: started.slice(2) };
  writeFileSync(`${home.clusterFile}.new`, JSON.stringify(cluster));
  renameSync(`${home.clusterFile}.new`, home.clusterFile);
  return cluster;
}

/** Nodes go before the RM, so that it hears of them. */
export async function stopCluster(home: Home, { rm, history, nodes }: StartedCluster): Promise<void> {
  await Promise.all([history, ...nodes].map(stopDaemon));
  await stopDaemon(rm);
  for (const file of [home.clusterFile, home.path('cluster.conf')]) rmSync(file, { force: true });
}
