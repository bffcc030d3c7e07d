import type { Command } from 'commander';
import { Home } from '../../protocol/home.ts';
import { LOOPBACK } from '../../protocol/listen.ts';
import { logOf, runDaemon } from '../daemons/foreground.ts';
import { examples, NODE_FLAGS, portNumber, settingFlags } from '../flags.ts';

/** The commands that run one daemon in the foreground. */
export function daemonCommands(program: Command): void {
  rmCommand(program.command('rm'));
  nodeManagerCommand(program.command('nodemanager'));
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
