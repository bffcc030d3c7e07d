/** Daemons that outlive the command that started them. */
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { SpindleError } from '../../protocol/errors.ts';
import type { Daemon, Home } from '../../protocol/home.ts';
import type { Readiness } from '../../protocol/messages/daemon.ts';
import { programPath } from '../../protocol/runtime.ts';

const STOP_GRACE_MS = 10_000;
const EXIT_CHECK_MS = 20;

/** Runs `spindle ARGS` with its output in `logs/NAME.log`, and resolves once it answers. */
export async function startDaemon(home: Home, name: string, args: string[]): Promise<Daemon> {
  const logFile = join(home.folder('logs'), `${name}.log`);
  const log = openSync(logFile, 'a');
  // glibc would give each of V8's helper threads an arena, and keep the 12 MB or so that they once used.
  const env = { MALLOC_ARENA_MAX: '1', ...process.env, SPINDLE_HOME: home.root };
  const child = fork(programPath('spindle'), args, {
    execArgv: [],
    env,
    detached: true,
    stdio: ['ignore', log, log, 'ipc'],
  });
  closeSync(log);
  const exited = once(child, 'close').then(() => [
    { error: `The daemon "${name}" exited as it started. See ${logFile}.` },
  ]);
  const [ready] = (await Promise.race([once(child, 'message'), exited])) as [Readiness];
  if ('error' in ready) {
    await exited;
    throw new SpindleError('DAEMON_NOT_STARTED', ready.error);
  }
  child.disconnect();
  child.unref();
  return { url: ready.url, pid: child.pid as number };
}

function commandOf(pid: number): string {
  try {
    if (existsSync('/proc/self')) return readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ');
    return execFileSync('ps', ['-o', 'command=', '-p', String(pid)], { encoding: 'utf8' });
  } catch {
    return '';
  }
}

/** After a reboot the id may belong to some other program, which must be left alone. */
export const isRunning = ({ pid }: Daemon): boolean => /spindle\.js (rm|nodemanager|history)\b/.test(commandOf(pid));

/** Resolves once the process is gone. It is not our child, so its exit can only be looked for. */
export async function stopDaemon(daemon: Daemon): Promise<void> {
  const signal = (name: NodeJS.Signals) => {
    try {
      if (isRunning(daemon)) process.kill(daemon.pid, name);
    } catch (error) {
      if (isRunning(daemon)) throw error;
    }
  };
  signal('SIGTERM');
  for (const deadline = Date.now() + STOP_GRACE_MS; isRunning(daemon); await delay(EXIT_CHECK_MS)) {
    if (Date.now() > deadline) signal('SIGKILL');
  }
}
