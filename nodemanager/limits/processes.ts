/** The machine's processes. Any of them may be gone by the time that it is read. */
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { isLifeline } from '../../protocol/lifeline.ts';

const LIFELINE_GRACE_MS = 3_000;
const KILL_ROUNDS = 200;
const KILL_PAUSE_MS = 5;

export const HAS_PROC = existsSync('/proc/self/stat');

export function readOrEmpty(file: string): string {
  try {
    return readFileSync(file, 'latin1');
  } catch {
    return '';
  }
}

/** The number after `name` in a file such as /proc/PID/status or memory.stat. */
export const figure = (text: string, name: string): number =>
  Number(new RegExp(`^${name}:?\\s+(\\d+)`, 'm').exec(text)?.[1] ?? 0);

export const allPids = (): number[] => (HAS_PROC ? readdirSync('/proc').map(Number).filter(Boolean) : []);

/** Undefined for a process that is gone, or is a zombie. `startedAt` is in clock ticks since boot. */
export function statOf(pid: number): { parent: number; session: number; startedAt: number } | undefined {
  const text = readOrEmpty(`/proc/${pid}/stat`);
  // The command's name comes before the last parenthesis, and may hold anything.
  const fields = text.slice(text.lastIndexOf(')') + 2).split(' ');
  if (!text || fields[0] === 'Z') return undefined;
  return { parent: Number(fields[1]), session: Number(fields[3]), startedAt: Number(fields[19]) };
}

export const environmentOf = (pid: number): string[] =>
  Buffer.from(readOrEmpty(`/proc/${pid}/environ`), 'latin1')
    .toString()
    .split('\0');

/** Bytes that no file backs. Cheap to read, but pages shared after a fork count for both sides. */
export function residentBytes(pid: number): number {
  const status = readOrEmpty(`/proc/${pid}/status`);
  return 1024 * (figure(status, 'RssAnon') + figure(status, 'RssShmem'));
}

/** The same, with shared pages divided among their sharers. It costs a walk of the page tables. */
export function proportionalBytes(pid: number): number {
  const rollup = readOrEmpty(`/proc/${pid}/smaps_rollup`);
  return rollup.includes('Pss_Anon')
    ? 1024 * (figure(rollup, 'Pss_Anon') + figure(rollup, 'Pss_Shmem'))
    : residentBytes(pid);
}

/** Resident bytes by process group, where there is no /proc. */
export function residentByGroup(): Map<number, number> {
  const sums = new Map<number, number>();
  for (const line of execFileSync('ps', ['-axo', 'pgid=,rss='], { encoding: 'utf8' }).trim().split('\n')) {
    const [group, kilobytes] = line.trim().split(/\s+/).map(Number);
    sums.set(group, (sums.get(group) ?? 0) + 1024 * kilobytes);
  }
  return sums;
}

/** A negative `pid` is a process group. */
export function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch {
    // It is gone already, or it has become another user's.
  }
}

/**
 * Kills what `find` gives until it gives nothing, since a process may fork meanwhile. One stuck in the kernel is left.
 * Lifelines, which remove what their dead process had staged outside the container, get a moment to finish.
 */
export async function killAll(find: () => number[]): Promise<void> {
  const graceEnds = Date.now() + LIFELINE_GRACE_MS;
  const cleansUp = (pid: number) => isLifeline(readOrEmpty(`/proc/${statOf(pid)?.session}/cmdline`).split('\0'));
  for (let round = 0, pids = find(); pids.length > 0 && round < KILL_ROUNDS; pids = find()) {
    const doomed = Date.now() < graceEnds ? pids.filter((pid) => !cleansUp(pid)) : pids;
    for (const pid of doomed) signal(pid, 'SIGKILL');
    round += Number(doomed.length > 0);
    await delay(KILL_PAUSE_MS);
  }
}
