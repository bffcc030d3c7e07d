import type { Command } from 'commander';
import { Home } from '../../protocol/home.ts';
import { LOOPBACK } from '../../protocol/listen.ts';
import { runDaemon } from '../daemons/foreground.ts';
import { examples, NODE_FLAGS, portNumber, settingFlags } from '../flags.ts';

const logOf = async (name: string) => (await import('../../protocol/log.ts')).createLog(name);

/** The commands that run one daemon in the foreground. */
export function daemonCommands(program: Command): void {
  rmCommand(program.command('rm'));
  nodeManagerCommand(program.command('nodemanager'));
  historyCommand(program.command('history'));
}

function rmCommand(command: Command): void {
  const settings = settingFlags(command);
  command
    .description('Run a ResourceManager.')
    .option('--port <port>', 'its port; 0 picks a free one', portNumber('--port'), 8088)
    .addHelpText('after', examples('spindle rm', 'spindle rm --port 9088'))
    .action(async ({ port }: { port: number }) => {
      await runDaemon(async () => {
        const [{ startResourceManager }, { openStore }] = await Promise.all([
          import('../../rm/resource-manager.ts'),
          import('../../rm/store.ts'),
        ]);
        const home = new Home();
        const options = {
          address: { host: LOOPBACK, port },
          token: home.token(),
          uploads: home.folder('rm', 'uploads'),
          settings: settings(),
        };
        return startResourceManager({
          ...options,
          store: await openStore(home.path('rm', 'state.db')),
          log: await logOf('rm'),
        });
      });
    });
}

function nodeManagerCommand(command: Command): void {
  const settings = settingFlags(command, NODE_FLAGS);
  command
    .description('Run a NodeManager.')
    .requiredOption('--rm <url>', 'the ResourceManager to join')
    .option('--port <port>', 'its port; 0 picks a free one', portNumber('--port'), 8042)
    .addHelpText('after', examples('spindle nodemanager --rm http://127.0.0.1:8088 --node-cores 4 --node-memory 8g'))
    .action(async ({ rm, port }: { rm: string; port: number }) => {
      await runDaemon(async () => {
        const { startNodeManager } = await import('../../nodemanager/node-manager.ts');
        const home = new Home();
        const options = {
          address: { host: LOOPBACK, port },
          rmUrl: rm,
          token: home.token(),
          home,
          localRoot: home.folder('nodes'),
        };
        return startNodeManager({ ...options, settings: settings(), log: await logOf('nodemanager') });
      });
    });
}

function historyCommand(command: Command): void {
  const read = settingFlags(command, [
    ['--log-dir <folder>', 'spark.history.fs.logDirectory', 'the event logs (default: events/ in SPINDLE_HOME)'],
    ['--port <port>', 'spark.history.ui.port', 'its port; 0 picks a free one (default: 18080)'],
  ]);
  command
    .description('Run a history server.')
    .addHelpText('after', examples('spindle history', 'spindle history --log-dir /var/log/spark-events --port 18081'))
    .action(async () => {
      await runDaemon(async () => {
        const { startHistoryServer } = await import('../../history/history-server.ts');
        const settings = read();
        const address = { host: LOOPBACK, port: settings.get('spark.history.ui.port') };
        return startHistoryServer({ address, home: new Home(), settings, log: await logOf('history') });
      });
    });
}
