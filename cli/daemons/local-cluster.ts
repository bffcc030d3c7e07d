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

/**
 * If any daemon does not start, none that this call started is left running. Where part of an earlier cluster still
 * runs, the rest is started again as it was, so that its applications carry on.
 */
export async function startCluster(
  home: Home,
  settings: Settings,
  { nodes, rmPort = RM_PORT }: { nodes: number; rmPort?: number },
): Promise<StartedCluster> {
  const recorded = home.startedCluster();
  const earlier = recorded && daemonsOf(recorded).some(isRunning) ? recorded : undefined;
  if (earlier && daemonsOf(earlier).every(isRunning)) {
    throw new SpindleError(
      'CLUSTER_RUNNING',
      `A cluster was started already, at ${earlier.rm.url}. Run \`spindle cluster stop\` first.`,
    );
  }
  home.token();
  // In a file, since a setting may be a secret and a command line is public.
  const propertiesFile = join(home.folder(), 'cluster.conf');
  if (earlier) console.error('Starting the daemons that are down, with the settings that they had.');
  else writeFileSync(propertiesFile, formatProperties(settings.properties), { mode: 0o600 });
  const fresh: Daemon[] = [];
  async function start(was: Daemon | undefined, name: string, port: number | undefined, ...args: string[]) {
    if (was && isRunning(was)) return was;
    const chosen = was ? was.url.split(':').at(-1) : port;
    const portFlag = chosen === undefined ? [] : ['--port', String(chosen)];
    const daemon = await startDaemon(home, name, [...args, ...portFlag, '--properties-file', propertiesFile]);
    fresh.push(daemon);
    return daemon;
  }

  const rm = start(earlier?.rm, 'rm', rmPort, 'rm');
  const node = async (index: number) => {
    const port = index === 0 && rmPort === RM_PORT ? NODE_PORT : 0;
    return start(earlier?.nodes[index], `nodemanager-${index + 1}`, port, 'nodemanager', '--rm', (await rm).url);
  };
  const starting = [
    rm,
    start(earlier?.history, 'history', undefined, 'history'),
    ...Array.from({ length: earlier?.nodes.length ?? nodes }, (_, i) => node(i)),
  ];
  const failure = (await Promise.allSettled(starting)).find((outcome) => outcome.status === 'rejected');
  if (failure) {
    await Promise.all(fresh.map(stopDaemon));
    throw failure.reason;
  }
  const started = await Promise.all(starting);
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
