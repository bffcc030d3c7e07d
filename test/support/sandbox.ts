import { mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { afterAll, onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/spindle.js');
export const example = (name) => join(ROOT, 'examples', name);

export const CLUSTER_MODE = ['--master', 'yarn', '--deploy-mode', 'cluster'];
export const CLIENT_MODE = ['--master', 'yarn'];

/** A user's machine in a folder: its own SPINDLE_HOME, temporary folder and working folder, and the built CLI. */
export class Sandbox {
  root = mkdtempSync(join(tmpdir(), 'box-'));
  home = join(this.root, 'home');
  tmp = join(this.root, 'tmp');
  cwd = join(this.root, 'work');
  env = { SPINDLE_HOME: this.home, TMPDIR: this.tmp };
  /** What `cluster status --json` printed, once `startCluster` has run. */
  cluster;

  constructor() {
    for (const folder of [this.tmp, this.cwd]) mkdirSync(folder);
    this.write('../home/conf/spark-defaults.conf', 'spark.ui.port 0\n');
  }

  path(...names) {
    return join(this.cwd, ...names);
  }

  write(name, content) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content);
    return this.path(name);
  }

  /** Writes an application in which `sc` is ready. Line 1 of `body` is line 2 of the file. */
  app(body, name = 'app.ts') {
    return this.write(
      name,
      `import { SparkContext, SparkFiles, StorageLevel, TaskContext } from 'spindle'; const sc = new SparkContext();\n${body}\n`,
    );
  }

  /** The lines of a saved folder, partition after partition. */
  saved(folder) {
    const parts = readdirSync(this.path(folder)).filter((name) => name.startsWith('part-'));
    return parts.sort().flatMap((name) => readFileSync(this.path(folder, name), 'utf8').split('\n').slice(0, -1));
  }

  /** An execa subprocess that never rejects. */
  run(program, args, options = {}) {
    return execa(program, args, { cwd: this.cwd, reject: false, ...options, env: { ...this.env, ...options.env } });
  }

  spindle(args, options) {
    return this.run(process.execPath, [CLI, ...args], options);
  }

  /** Runs a command that must succeed, and gives its stdout. */
  async output(args, options) {
    const { exitCode, stdout, stderr } = await this.spindle(args, options);
    if (exitCode !== 0) throw new Error(`spindle ${args.join(' ')} exited with ${exitCode}:\n${stderr}`);
    return stdout;
  }

  async startCluster(...flags) {
    await this.output(['cluster', 'start', '--rm-port', '0', '--history-port', '0', ...flags]);
    this.cluster = JSON.parse(await this.output(['cluster', 'status', '--json']));
    return this.cluster;
  }

  get token() {
    return readFileSync(join(this.home, 'token'), 'utf8').trim();
  }

  /** Calls the started cluster's RM under /ws/v1/cluster, with the token, and gives the reply's JSON. */
  async rm(path, { method = 'GET', body = undefined } = {}) {
    const headers = { authorization: `Bearer ${this.token}`, 'content-type': 'application/json' };
    const text = await (
      await fetch(`${this.cluster.rm.url}/ws/v1/cluster${path}`, { method, headers, body: JSON.stringify(body) })
    ).text();
    return text && JSON.parse(text);
  }

  /** Every process that descends from a command of this sandbox: all of them inherit its TMPDIR. */
  processes() {
    return readdirSync('/proc').flatMap((pid) => {
      try {
        if (!readFileSync(`/proc/${pid}/environ`, 'latin1').split('\0').includes(`TMPDIR=${this.tmp}`)) return [];
        return [
          { pid: Number(pid), command: readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ').trim() },
        ];
      } catch {
        return []; // not a process, gone already, or another user's
      }
    });
  }

  async dispose() {
    if (this.cluster) await this.spindle(['cluster', 'stop']);
    for (const { pid } of this.processes()) await this.run('kill', ['-9', String(pid)]);
  }
}

/** A sandbox for the running test. */
export function sandbox() {
  const box = new Sandbox();
  onTestFinished(() => box.dispose());
  return box;
}

/** A sandbox for all the tests of a file. */
export function sharedSandbox() {
  const box = new Sandbox();
  afterAll(() => box.dispose());
  return box;
}

export const applicationIdIn = (text) => /application_\d+_\d+/.exec(text)?.[0];

/** Resolves, with all that the stream has given, once that matches `pattern`. */
export function printed(stream, pattern) {
  return new Promise((resolve, reject) => {
    let text = '';
    stream.on('data', (chunk) => {
      text += chunk;
      if (pattern.test(text)) resolve(text);
    });
    stream.on('end', () => reject(new Error(`The output ended without ${pattern}:\n${text}`)));
  });
}
