import type { Command } from 'commander';
import { Home } from '../../protocol/home.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { logOf, runDaemon } from '../daemons/foreground.ts';
import { examples, NODE_FLAGS, portNumber, type SettingFlag, settingFlags } from '../flags.ts';

type Kind = 'resourcemanager' | 'nodemanager';

const addressFlags = (kind: Kind): SettingFlag[] => [
  ['--host <address>', `yarn.${kind}.bind-host`, 'the address to bind; 0.0.0.0 is all of them (default: 127.0.0.1)'],
  [
    '--advertise <name>',
    `yarn.${kind}.hostname`,
    "the name at which others reach it (default: --host, or the machine's)",
  ],
];

async function daemonOptions(kind: Kind, settings: Settings, port: number) {
  const { siteOf } = await import('../../protocol/http/site.ts');
  const home = new Home();
  const placing = {
    port,
    bindHost: settings.get(`yarn.${kind}.bind-host`),
    hostname: settings.get(`yarn.${kind}.hostname`),
  };
  return { site: siteOf(settings, home, placing), home, settings, log: await logOf(kind) };
}

/** The commands that run one daemon in the foreground. */
export function daemonCommands(program: Command): void {
  rmCommand(program.command('rm'));
  nodeManagerCommand(program.command('nodemanager'));
  // What the watcher of a NodeManager runs when that has died.
  program
    .command('reap <folder> [cgroups...]', { hidden: true })
    .action(async (folder: string, cgroups: string[]) =>
      (await import('../../nodemanager/reaper.ts')).reap(folder, cgroups),
    );
}

function rmCommand(command: Command): void {
  const settings = settingFlags(command, addressFlags('resourcemanager'));
  command
    .description('Run a ResourceManager. While another has the same SPINDLE_HOME, this one is its standby.')
    .option('--port <port>', 'its port; 0 picks a free one', portNumber('--port'), 8088)
    .addHelpText('after', examples('spindle rm', 'spindle rm --host 0.0.0.0 --advertise master-1 --port 9088'))
    .action(async ({ port }: { port: number }) => {
      await runDaemon(async () => {
        const { runResourceManager } = await import('../../rm/election.ts');
        return runResourceManager(await daemonOptions('resourcemanager', settings(), port));
      });
    });
}

function nodeManagerCommand(command: Command): void {
  const settings = settingFlags(command, [...addressFlags('nodemanager'), ...NODE_FLAGS]);
  command
    .description('Run a NodeManager.')
    .requiredOption('--rm <url,url>', 'the ResourceManager to join, and its standbys')
    .option('--port <port>', 'its port; 0 picks a free one', portNumber('--port'), 8042)
    .addHelpText(
      'after',
      examples(
        'spindle nodemanager --rm http://127.0.0.1:8088 --node-cores 4 --node-memory 8g',
        'spindle nodemanager --rm master-1:8088,master-2:8088 --host 0.0.0.0 --advertise worker-3',
      ),
    )
    .action(async ({ rm, port }: { rm: string; port: number }) => {
      await runDaemon(async () => {
        const { startNodeManager } = await import('../../nodemanager/node-manager.ts');
        return startNodeManager({ ...(await daemonOptions('nodemanager', settings(), port)), rmUrls: rm });
      });
    });
}
