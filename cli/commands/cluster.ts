import type { Command } from 'commander';
import { SpindleError } from '../../protocol/errors.ts';
import { type Daemon, Home, type StartedCluster } from '../../protocol/home.ts';
import { examples, NODE_FLAGS, portNumber, settingFlags, wholeNumber } from '../flags.ts';
import { formatTable } from '../table.ts';

const load = async () => ({
  ...(await import('../daemons/local-cluster.ts')),
  ...(await import('../daemons/background.ts')),
});

function describe({ rm, history, nodes }: StartedCluster, isRunning: (daemon: Daemon) => boolean): string {
  const row = (name: string, daemon: Daemon) => [name, daemon.url, isRunning(daemon) ? `pid ${daemon.pid}` : 'DOWN'];
  return formatTable([
    row('ResourceManager', rm),
    row('History server', history),
    ...nodes.map((node) => row('NodeManager', node)),
  ]);
}

export function clusterCommands(program: Command): void {
  const cluster = program
    .command('cluster')
    .description('Start, inspect or stop a cluster on this machine.')
    .addHelpText(
      'after',
      examples('spindle cluster start --nodes 2', 'spindle cluster status', 'spindle cluster stop'),
    );

  const start = cluster
    .command('start')
    .description('Start a ResourceManager, NodeManagers and a history server, or those of them that are down.')
    .option('--nodes <n>', 'NodeManagers to start', wholeNumber('--nodes', 0, 256), 1)
    .option(
      '--rm-port <port>',
      "the ResourceManager's port; 0 picks a free one (default: 8088)",
      portNumber('--rm-port'),
    )
    .addHelpText(
      'after',
      examples('spindle cluster start', 'spindle cluster start --nodes 3 --node-cores 4 --node-memory 4g'),
    );
  const settings = settingFlags(start, [
    ...NODE_FLAGS,
    ['--history-port <port>', 'spark.history.ui.port', "the history server's port (default: 18080)"],
  ]);
  start.action(async (options: { nodes: number; rmPort?: number }) => {
    const { startCluster, isRunning } = await load();
    console.log(describe(await startCluster(new Home(), settings(), options), isRunning));
  });

  cluster
    .command('status')
    .description('Show the daemons. The exit code is 0 only if all are running.')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('spindle cluster status --json'))
    .action(async ({ json }: { json?: boolean }) => {
      const { daemonsOf, isRunning } = await load();
      const started = new Home().startedCluster();
      if (!started)
        throw new SpindleError('NO_CLUSTER', 'No cluster is started. Start one with `spindle cluster start`.');
      console.log(json ? JSON.stringify(started) : describe(started, isRunning));
      const down = daemonsOf(started).filter((daemon) => !isRunning(daemon));
      if (down.length === 0) return;
      console.error(
        `Not running: ${down.map(({ url }) => url).join(', ')}. See ${new Home().path('logs')}. \`spindle cluster start\` starts them again.`,
      );
      process.exitCode = 1;
    });

  cluster
    .command('stop')
    .description('Stop the daemons, and the containers that they run.')
    .addHelpText('after', examples('spindle cluster stop'))
    .action(async () => {
      const home = new Home();
      const started = home.startedCluster();
      if (started) await (await load()).stopCluster(home, started);
      console.error(started ? 'The cluster is stopped.' : 'No cluster is started.');
    });
}
