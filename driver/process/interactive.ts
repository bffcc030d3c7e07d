import { SpindleError } from '../../protocol/errors.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { say } from '../events/terminal.ts';
import { endAll } from './ending.ts';
import { setLaunch } from './launch.ts';
import { describeError } from './run-program.ts';

/**
 * Runs a command that is its own driver, such as the shell, and then exits. A context that `body` makes has these
 * settings. The application fails if `body` throws or sets an exit code.
 */
export async function runAsDriver(settings: Settings, appName: string, body: () => Promise<void>): Promise<void> {
  if (settings.get('spark.submit.deployMode') === 'cluster') {
    throw new SpindleError(
      'BAD_SETTING',
      'This command is its own driver, so it cannot run in cluster mode. Leave --deploy-mode out.',
    );
  }
  const program = { bundle: '', file: process.argv[1], args: [], cwd: process.cwd() };
  setLaunch({ program, properties: { 'spark.app.name': appName, ...settings.properties }, packages: {} });
  let diagnostics = '';
  const fail = (error: unknown) => {
    diagnostics = describeError(error);
    say(diagnostics);
    process.exitCode = 1;
  };
  await body().catch(fail);
  await endAll({ finalStatus: process.exitCode ? 'FAILED' : 'SUCCEEDED', diagnostics }).catch(fail);
  process.stdout.write('', () => process.exit());
}
