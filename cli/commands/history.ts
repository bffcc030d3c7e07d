import type { Command } from 'commander';
import { Home } from '../../protocol/home.ts';
import { LOOPBACK } from '../../protocol/listen.ts';
import { logOf, runDaemon } from '../daemons/foreground.ts';
import { examples, settingFlags } from '../flags.ts';

export function historyCommands(program: Command): void {
  const command = program.command('history');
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
