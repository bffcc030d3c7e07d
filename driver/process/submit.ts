import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { SpindleError } from '../../protocol/errors.ts';
import { killWithUs } from '../../protocol/lifeline.ts';
import { DRIVER_ENV, type DriverSpec, type UserProgram } from '../../protocol/messages/application.ts';
import { programPath, toEnv } from '../../protocol/runtime.ts';
import { Settings } from '../../protocol/settings/settings.ts';
import { parseMaster } from '../backends/master-url.ts';
import { bundleApplication } from '../shipping/bundle.ts';
import { scratchPath } from './launch.ts';

/** Runs an application as its settings say, and leaves the outcome in this process's exit code. */
export async function submit(
  given: Settings,
  file: string,
  call: Pick<UserProgram, 'args' | 'exportName'>,
): Promise<void> {
  const settings = new Settings({ 'spark.app.name': basename(file) }, given.properties);
  const inCluster = settings.get('spark.submit.deployMode') === 'cluster';
  if (parseMaster(settings.get('spark.master')).kind === 'local' && inCluster) {
    throw new SpindleError(
      'BAD_SETTING',
      'Cluster mode needs a cluster. Add --master yarn, or leave --deploy-mode out.',
    );
  }
  if (inCluster) {
    const [bundle, { runInClusterMode }] = await Promise.all([
      bundleApplication(file),
      import('../cluster/cluster-mode.ts'),
    ]);
    const shown = new Settings(
      { 'spark.ui.showConsoleProgress': String(process.stderr.isTTY === true) },
      settings.properties,
    );
    process.exitCode = (await runInClusterMode(shown, bundle, call)) ? 0 : 1;
    return;
  }
  const [{ name, code, entry, packages }, { runProgram }] = await Promise.all([
    bundleApplication(file),
    import('./run-program.ts'),
  ]);
  const program = { ...call, bundle: scratchPath(name), file: entry, cwd: process.cwd() };
  writeFileSync(program.bundle, code);
  const spec: DriverSpec = { program, properties: settings.properties, packages };
  if (settings.has('spark.driver.memory')) await runWithHeap(spec, settings.get('spark.driver.memory'));
  else await runProgram(spec);
}

/** V8 fixes a heap's limit when its process starts, so a driver with a limit needs a process of its own. */
async function runWithHeap(spec: DriverSpec, heapMb: number): Promise<void> {
  const env = { ...process.env, [DRIVER_ENV]: toEnv(spec) };
  const driver = spawn(process.execPath, [`--max-old-space-size=${heapMb}`, programPath('driver')], {
    env,
    stdio: 'inherit',
  });
  const pardon = killWithUs(driver.pid as number);
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => driver.kill(signal));
  const [code, signal] = await once(driver, 'exit');
  pardon();
  if (signal === 'SIGABRT')
    throw new SpindleError('DRIVER_ABORTED', 'The driver aborted. If it ran out of heap, raise --driver-memory.');
  if (signal) process.removeAllListeners(signal).kill(process.pid, signal);
  process.exitCode = code ?? 1;
}
