/** Containers do not outlive their NodeManager. What a dead one left is cleared at once, and again by the next one. */
import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { codeOf } from '../protocol/errors.ts';
import { programPath } from '../protocol/runtime.ts';
import { removeTree } from '../storage/retention.ts';
import { removeCgroups } from './limits/cgroups.ts';
import { allPids, environmentOf, HAS_PROC, killAll, readOrEmpty, statOf } from './limits/processes.ts';

interface Owner {
  machine: string;
  pid: number;
  startedAt?: number;
  cgroupPrefixes: string[];
}

const OWNER_FILE = 'owner.json';

/** Makes this NodeManager's own folder in `root`, after clearing away those of dead ones. */
export async function claimFolder(root: string, cgroupPrefixes: string[]): Promise<string> {
  for (const name of readdirSync(root)) await reapIfDead(join(root, name));
  const { pid } = process;
  const folder = join(root, `${hostname()}-${pid}`);
  const owner: Owner = { machine: hostname(), pid, startedAt: statOf(pid)?.startedAt, cgroupPrefixes };
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, OWNER_FILE), JSON.stringify(owner));
  return folder;
}

function isAlive({ pid, startedAt }: Owner): boolean {
  if (HAS_PROC) return statOf(pid)?.startedAt === startedAt;
  try {
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

async function reapIfDead(folder: string): Promise<void> {
  const text = readOrEmpty(join(folder, OWNER_FILE));
  const owner: Owner | undefined = text.endsWith('}') ? JSON.parse(text) : undefined;
  if (owner?.machine === hostname() && !isAlive(owner)) await reap(folder, owner.cgroupPrefixes);
}

export async function reap(folder: string, cgroupPrefixes: string[]): Promise<void> {
  const marker = `LOCAL_DIRS=${folder}/`;
  await killAll(() => allPids().filter((pid) => environmentOf(pid).some((each) => each.startsWith(marker))));
  for (const prefix of cgroupPrefixes) await removeCgroups(prefix);
  if (existsSync(join(folder, OWNER_FILE))) await removeTree(folder);
}

/** Has `folder` reaped when this process dies, however it dies. Gives a function that calls that off. */
export function reapWithUs(folder: string, cgroupPrefixes: string[]): () => void {
  const command = [process.execPath, programPath('spindle'), 'reap', folder, ...cgroupPrefixes];
  const watcher = spawn('/bin/sh', ['-c', 'read -r pardon || exec "$@"', 'reaper', ...command], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    cwd: '/',
  });
  watcher.unref();
  (watcher.stdin as Socket).unref().on('error', () => {});
  return () => void watcher.stdin.end('\n');
}
