import { mkdirSync } from 'node:fs';
import { chown, symlink, writeFile } from 'node:fs/promises';
import { constants } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { messageOf } from '../protocol/errors.ts';
import { killWithUs } from '../protocol/lifeline.ts';
import { EXECUTOR_ENV, MASTER_ENV } from '../protocol/messages/application.ts';
import type { ContainerClaims, ContainerExit } from '../protocol/messages/internal.ts';
import { formatBytes, formatMegabytes } from '../protocol/units.ts';
import { ExitStatus, type Launch } from '../protocol/yarn.ts';
import { removeTree } from '../storage/retention.ts';
import { type Account, containerFolder } from './account.ts';
import type { Confinement, Enforcer } from './limits/enforcer.ts';
import { signal } from './limits/processes.ts';
import type { Localizer } from './localizer.ts';
import { tailOf } from './logs/files.ts';

/** All that a container inherits of the NodeManager's own environment. */
const INHERITED = ['PATH', 'HOME', 'USER', 'LOGNAME', 'LANG', 'LC_ALL', 'TZ', 'TMPDIR'];
const STDERR_TAIL_BYTES = 2048;
/** The shell waits for a line, so that it is confined before it starts anything. */
const PROLOGUE = 'read -r _ || exit\nexec 0</dev/null 1>>"$LOG_DIRS/stdout" 2>>"$LOG_DIRS/stderr"';

export interface ContainerPlace {
  workDir: string;
  logDir: string;
  /** The application's folder, which outlives the container. */
  localDir: string;
  environment: Record<string, string>;
  localizer: Localizer;
  enforcer: Enforcer;
  account: Account | undefined;
  checksMemory: boolean;
  killDelayMs: number;
}

export type ContainerStatus =
  { state: 'localizing' } | { state: 'running'; pid: number; confinement: Confinement } | { state: 'exited' };

type Result = Omit<ContainerExit, 'id'>;

/** One command, run as a process group of its own, in its own folder. */
export class Container {
  status: ContainerStatus = { state: 'localizing' };
  /** Why we are stopping it. This is reported in place of the signal that did it. */
  stopping: ContainerExit | undefined;
  usedBytes = 0;
  /** Never rejects. By then every process of the container has been killed, and its folder is gone. */
  readonly exited: Promise<ContainerExit>;
  private readonly abandoned = new AbortController();
  private readonly memoryFlag: string;

  constructor(
    readonly claims: ContainerClaims,
    launch: Launch,
    private readonly place: ContainerPlace,
  ) {
    this.memoryFlag =
      (EXECUTOR_ENV in launch.environment &&
        '--executor-memory, or spark.executor.memoryOverhead for native code and child processes') ||
      (MASTER_ENV in launch.environment && '--driver-memory, or spark.yarn.am.memory in client mode') ||
      'resource.memory in the request';
    this.exited = this.run(launch)
      .catch((error) => ({ exitStatus: ExitStatus.INVALID, diagnostics: messageOf(error) }))
      .then(async (result) => {
        this.status = { state: 'exited' };
        const exit = this.stopping ?? { id: claims.id, ...result };
        await removeTree(place.workDir).catch(() => {});
        place.localizer.release(claims.id);
        return exit;
      });
  }

  stop(exit: ContainerExit): void {
    if (this.stopping || this.status.state === 'exited') return;
    this.stopping = exit;
    this.abandoned.abort();
    this.signal('SIGTERM');
    const force = setTimeout(() => this.signal('SIGKILL'), this.place.killDelayMs);
    void this.exited.then(() => clearTimeout(force));
  }

  /** Kills it if it is over its memory. */
  measure(): void {
    if (this.status.state !== 'running') return;
    const { bytes, exceeded } = this.status.confinement.measure();
    this.usedBytes = bytes;
    if (!exceeded || !this.place.checksMemory) return;
    const { id, resources } = this.claims;
    const diagnostics = `Killed for exceeding its memory limit: it used ${formatBytes(bytes)}, and had asked for ${formatMegabytes(resources.memory)}. Raise ${this.memoryFlag}.`;
    this.stopping ??= { id, exitStatus: ExitStatus.OVER_PHYSICAL_MEMORY, diagnostics };
    this.signal('SIGKILL');
  }

  private signal(name: NodeJS.Signals): void {
    if (this.status.state === 'running') signal(-this.status.pid, name);
  }

  private async prepare(launch: Launch): Promise<void> {
    const { workDir, logDir, localDir, localizer, account } = this.place;
    mkdirSync(logDir, { recursive: true }); // at once, for whoever follows its logs
    for (const folder of [workDir, localDir]) mkdirSync(folder, { recursive: true });
    for (const name of ['stdout', 'stderr']) {
      await writeFile(join(logDir, name), '');
      if (account) await chown(join(logDir, name), account.uid, account.gid);
    }
    const links = Object.entries(launch.resources);
    const paths = Promise.all(links.map(([link, resource]) => localizer.localize(this.claims.id, link, resource)));
    // A download that others may want goes on, but this container does not wait for it.
    const { signal: abandoned } = this.abandoned;
    const stopped = new Promise<string[]>((resolve) => abandoned.addEventListener('abort', () => resolve([])));
    paths.catch(() => {});
    for (const [at, path] of (abandoned.aborted ? [] : await Promise.race([paths, stopped])).entries())
      await symlink(path, join(workDir, links[at][0]));
    await Promise.all([workDir, logDir, localDir].map((folder) => containerFolder(folder, account)));
  }

  private async run(launch: Launch): Promise<Result> {
    const { workDir, logDir, localDir, account, enforcer } = this.place;
    await this.prepare(launch);
    if (this.stopping) return this.stopping;

    const { id, resources } = this.claims;
    const inherited = Object.fromEntries(INHERITED.map((name) => [name, process.env[name]]));
    const theirs = account && { HOME: workDir, TMPDIR: workDir, USER: account.name, LOGNAME: account.name };
    const ours = { ...this.place.environment, LOG_DIRS: logDir, LOCAL_DIRS: localDir, PWD: workDir };
    // YARN's placeholders become shell variables, so that no path is ever pasted into a command.
    const command = launch.command.replaceAll('<LOG_DIR>', '"$LOG_DIRS"').replace(/\{\{(\w+)\}\}/g, '$${$1}');
    const child = execa('/bin/sh', ['-c', `${PROLOGUE}\n${command}`], {
      cwd: workDir,
      env: { ...inherited, ...theirs, ...launch.environment, ...ours },
      uid: account?.uid,
      gid: account?.gid,
      extendEnv: false,
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
      reject: false,
    });
    const { pid } = child;
    if (pid === undefined) throw new Error(`Cannot start it: ${(await child).originalMessage}`);
    const confinement = enforcer.confine(id, resources, `LOG_DIRS=${logDir}`);
    this.status = { state: 'running', pid, confinement };
    const pardon = killWithUs(-pid);
    try {
      await confinement.enter(pid);
      child.stdin.end('\n');
      await child;
      this.measure(); // the kernel may have been what killed it
    } finally {
      this.signal('SIGKILL'); // whatever the command left behind
      this.status = { state: 'exited' };
      pardon();
      await confinement.release();
    }

    const { exitCode, signal: killedBy } = await child;
    if (exitCode === 0) return { exitStatus: 0, diagnostics: '' };
    const how = killedBy ? `Killed by ${killedBy}.` : `Exit code ${exitCode}.`;
    const tail = await tailOf(logDir, 'stderr', STDERR_TAIL_BYTES);
    return {
      exitStatus: exitCode ?? 128 + constants.signals[killedBy as NodeJS.Signals],
      diagnostics: tail ? `${how} Its stderr ends:\n${tail}` : how,
    };
  }
}
