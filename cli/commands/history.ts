import type { Command } from 'commander';
import { Home } from '../../protocol/home.ts';
import { logOf, runDaemon } from '../daemons/foreground.ts';
import { examples, type SettingFlag, settingFlags } from '../flags.ts';

const LOG_DIR: SettingFlag = [
  '--log-dir <folder>',
  'spark.history.fs.logDirectory',
  'the event logs (default: events/ in SPINDLE_HOME)',
];

function serverCommand(command: Command): void {
  const read = settingFlags(command, [
    LOG_DIR,
    ['--port <port>', 'spark.history.ui.port', 'its port; 0 picks a free one (default: 18080)'],
    [
      '--host <address>',
      'spindle.history.bindHost',
      'the address to bind; readers must then sign in (default: loopback)',
    ],
  ]);
  command
    .description('Run a history server.')
    .addHelpText('after', examples('spindle history', 'spindle history --log-dir /var/log/spark-events --port 18081'))
    .action(async () => {
      await runDaemon(async () => {
        const { startHistoryServer } = await import('../../history/history-server.ts');
        return startHistoryServer({ home: new Home(), settings: read(), log: await logOf('history') });
      });
    });
}

function diagnoseCommand(command: Command): void {
  const read = settingFlags(command, [LOG_DIR]);
  command
    .description('Say what made an application slow or fail, and what to change.')
    .argument('<APP_ID|LOG>', "an application's id, or the path of an event log of Spindle's or Spark's")
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      examples(
        'spindle diagnose application_1700000000000_0001',
        'spindle diagnose /tmp/spark-events/eventlog_v2_local-1700000000000',
      ),
    )
    .action(async (target: string, { json }: { json?: boolean }) => {
      const { formatReport, reportOn } = await import('../../history/diagnosis/report.ts');
      const report = await reportOn(target, read(), new Home());
      console.log(json ? JSON.stringify(report, null, 2) : formatReport(report));
    });
}

export function historyCommands(program: Command): void {
  serverCommand(program.command('history'));
  diagnoseCommand(program.command('diagnose'));
}
