/**
 * Clean-up that happens when this process dies, however it dies. A shell blocks on a pipe that only we hold, so it
 * works after SIGKILL too. Each function returns another that calls the clean-up off.
 */
import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';

const WAIT = 'read -r pardon ||';

/** Whether these are the arguments of a lifeline's shell. */
export const isLifeline = (argv: readonly string[]): boolean => argv[0] === '/bin/sh' && argv[2]?.startsWith(WAIT);

function whenWeDie(command: string, argument: string): () => void {
  const watcher = spawn('/bin/sh', ['-c', `${WAIT} ${command}`, argument], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    cwd: '/',
  });
  watcher.unref();
  (watcher.stdin as Socket).unref().on('error', () => {});
  return () => void (watcher.stdin.writable && watcher.stdin.end('\n'));
}

/** `pid` is a process group if negative. Call it off once the target has exited, since ids are reused. */
export const killWithUs = (pid: number): (() => void) => whenWeDie('kill -9 "$0"', String(pid));

/** `folder` is absolute. The second try catches what a dying child process was still writing. */
export const removeWithUs = (folder: string): (() => void) =>
  whenWeDie('rm -rf "$0" || { sleep 1; rm -rf "$0"; }', folder);
