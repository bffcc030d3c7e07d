/** The unprivileged user that a root NodeManager runs containers as. */
import { chmodSync, statSync } from 'node:fs';
import { chown, mkdir } from 'node:fs/promises';
import { execa } from 'execa';
import { SpindleError } from '../protocol/errors.ts';
import type { Home } from '../protocol/home.ts';
import { programPath } from '../protocol/runtime.ts';

const SETTING = 'yarn.nodemanager.linux-container-executor.nonsecure-mode.local-user';

export interface Account {
  name: string;
  uid: number;
  gid: number;
}

/** Throws unless containers can really run as `name`, and work in `folders`. */
export async function accountOf(name: string | undefined, home: Home, folders: string[]): Promise<Account | undefined> {
  if (!name) return undefined;
  const refuse = (why: string) => new SpindleError('BAD_SETTING', `${SETTING} is "${name}", but ${why}`);
  const [user, group] = await Promise.all(
    ['-u', '-g'].map((flag) => execa('id', [flag, '--', name], { reject: false })),
  );
  if (user.failed || group.failed) throw refuse('this machine has no such user.');
  const account = { name, uid: Number(user.stdout), gid: Number(group.stdout) };
  if (account.uid === process.getuid?.()) return undefined;
  if (process.getuid?.() !== 0) throw refuse('only a NodeManager that is root can run containers as another user.');

  // It may then pass through, but not list, and the token's own mode keeps that from it.
  if (folders.some((folder) => folder.startsWith(`${home.root}/`)))
    chmodSync(home.root, statSync(home.root).mode | 0o011);
  const may = async (test: string, path: string) =>
    !(await execa('/bin/sh', ['-c', `test ${test} "$0"`, path], { ...account, cwd: '/', reject: false })).failed;
  const needs = [['-x', process.execPath], ['-r', programPath('executor')], ...folders.map((folder) => ['-x', folder])];
  for (const [test, path] of needs) {
    if (!(await may(test, path)))
      throw refuse(`that user cannot reach ${path}. Open the folders above it, or put it elsewhere.`);
  }
  if (await may('-r', home.path('token')))
    throw refuse(`that user can read the cluster's token. Run \`chmod 600 ${home.path('token')}\`.`);
  return account;
}

/** Makes a folder for containers to write in. Its parent stays ours, so they cannot put a link in its place. */
export async function containerFolder(path: string, account: Account | undefined): Promise<void> {
  await mkdir(path, { recursive: true });
  if (account) await chown(path, account.uid, account.gid);
}
