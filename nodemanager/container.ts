import { mkdir, open, rm, symlink, writeFile } from 'node:fs/promises';
import { constants } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { codeOf, messageOf } from '../protocol/errors.ts';
import { killWithUs } from '../protocol/lifeline.ts';
import type { ContainerClaims, ContainerExit } from '../protocol/messages/internal.ts';
import { ExitStatus, type Launch } from '../protocol/yarn.ts';
import type { Localizer } from './localizer.ts';

/** All that a container inherits of the NodeManager's own environment. */
const INHERITED = ['PATH', 'HOME', 'USER', 'LOGNAME', 'LANG', 'LC_ALL', 'TZ', 'TMPDIR'];
const STDERR_TAIL_BYTES = 2048;

export interface ContainerPlace {
  workDir: string;
  logDir: string;
  environment: Record<string, string>;
  localizer: Localizer;
  killDelayMs: number;
}

export type ContainerStatus =
  { state: 'localizing' } | { state: 'running'; pid: number } | { state: 'exited'; exit: ContainerExit };

/** One command, run as a process group of its own, in its own folder. */
export class Container {
  status: ContainerStatus = { state: 'localizing' };
  /** Why we are stopping it. This is reported in place of the signal that did it. */
  stopping: ContainerExit | undefined;
  /** Never rejects. By then every process of the group has been killed, and the folder is gone. */
  readonly exited: Promise<ContainerExit>;

  constructor(
    readonly claims: ContainerClaims,
    launch: Launch,
    private readonly place: ContainerPlace,
  ) {
    this.exited = this.run(launch)
      .catch((error) => ({ exitStatus: ExitStatus.INVALID, diagnostics: messageOf(error) }))
      .then(async (result) => {
        await rm(place.workDir, { recursive: true, force: true, maxRetries: 3 }).catch(() => {});
        const exit = this.stopping ?? { id: claims.id, ...result };
        this.status = { state: 'exited', exit };
        return exit;
      });
  }

  stop(exit: ContainerExit): void {
    if (this.stopping || this.status.state === 'exited') return;
    this.stopping = exit;
    this.signal('SIGTERM');
    const force = setTimeout(() => this.signal('SIGKILL'), this.place.killDelayMs);
    void this.exited.then(() => clearTimeout(force));
  }

  private signal(signal: NodeJS.Signals): void {
    if (this.status.state !== 'running') return;
    try {
      process.kill(-this.status.pid, signal);
    } catch (error) {
      if (codeOf(error) !== 'ESRCH' && codeOf(error) !== 'EPERM') throw error;
    }
  }

  private async run(launch: Launch): Promise<Omit<ContainerExit, 'id'>> {
    const { workDir, logDir, localizer } = this.place;
    await Promise.all([mkdir(workDir, { recursive: true }), mkdir(logDir, { recursive: true })]);
    await Promise.all(['stdout', 'stderr'].map((name) => writeFile(join(logDir, name), '')));
    await Promise.all(
      Object.entries(launch.resources).map(async ([link, resource]) =>
        symlink(await localizer.localize(link, resource), join(workDir, link)),
      ),
    );
    if (this.stopping) return this.stopping;

    const inherited = Object.fromEntries(INHERITED.map((name) => [name, process.env[name]]));
    // YARN's placeholders become shell variables, so that no path is ever pasted into a command.
    const command = launch.command.replaceAll('<LOG_DIR>', '"$LOG_DIRS"').replace(/\{\{(\w+)\}\}/g, '$${$1}');
    const child = execa('/bin/sh', ['-c', `exec 1>>"$LOG_DIRS/stdout" 2>>"$LOG_DIRS/stderr"\n${command}`], {
      cwd: workDir,
      env: { ...inherited, ...launch.environment, ...this.place.environment, LOG_DIRS: logDir, PWD: workDir },
      extendEnv: false,
      detached: true,
      stdio: 'ignore',
      reject: false,
    });
    if (child.pid === undefined) throw await child;
    this.status = { state: 'running', pid: child.pid };
    const pardon = killWithUs(-child.pid);
    const { exitCode, signal } = await child;
    this.signal('SIGKILL'); // whatever the command left behind
    pardon();

    if (exitCode === 0) return { exitStatus: 0, diagnostics: '' };
    const how = signal ? `Killed by ${signal}.` : `Exit code ${exitCode}.`;
    const tail = await tailOf(join(logDir, 'stderr'));
    return {
      exitStatus: exitCode ?? 128 + constants.signals[signal as NodeJS.Signals],
      diagnostics: tail ? `${how} Its stderr ends:\n${tail}` : how,
    };
  }
}

async function tailOf(path: string): Promise<string> {
  const file = await open(path);
  try {
    const position = Math.max(0, (await file.stat()).size - STDERR_TAIL_BYTES);
    const { buffer, bytesRead } = await file.read({ buffer: Buffer.alloc(STDERR_TAIL_BYTES), position });
    return buffer.toString('utf8', 0, bytesRead).trim();
  } finally {
    await file.close();
  }
}
