import { randomBytes } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

/** A daemon that `spindle cluster start` left running. */
export interface Daemon {
  url: string;
  pid: number;
}

export interface StartedCluster {
  rm: Daemon;
  history: Daemon;
  nodes: Daemon[];
}

/** `SPINDLE_HOME`: the folder that holds all of Spindle's state on one machine. */
export class Home {
  readonly root: string;

  constructor(root = process.env.SPINDLE_HOME || join(homedir(), '.spindle')) {
    this.root = resolve(root);
  }

  path(...names: string[]): string {
    return join(this.root, ...names);
  }

  /** Like `path`, and makes the folder. */
  folder(...names: string[]): string {
    mkdirSync(this.root, { recursive: true, mode: 0o700 });
    mkdirSync(this.path(...names), { recursive: true });
    return this.path(...names);
  }

  /** `SPINDLE_TOKEN`, or else the `token` file, which is made on first use. On the RM's machine it is the cluster's. */
  token(): string {
    if (process.env.SPINDLE_TOKEN?.trim()) return process.env.SPINDLE_TOKEN.trim();
    const file = this.path('token');
    if (!existsSync(file)) {
      // Linked into place, so that daemons starting together agree on one whole token.
      const draft = join(this.folder(), `token.${process.pid}`);
      writeFileSync(draft, randomBytes(32).toString('hex'), { mode: 0o600 });
      try {
        linkSync(draft, file);
      } catch (error) {
        if (!existsSync(file)) throw error;
      } finally {
        rmSync(draft);
      }
    }
    return readFileSync(file, 'utf8').trim();
  }

  /** Certificates to trust beside the public ones. */
  get authorityFile(): string {
    return process.env.SPINDLE_CA_FILE || this.path('conf', 'ca.pem');
  }

  get clusterFile(): string {
    return this.path('cluster.json');
  }

  startedCluster(): StartedCluster | undefined {
    return existsSync(this.clusterFile) ? JSON.parse(readFileSync(this.clusterFile, 'utf8')) : undefined;
  }

  /** Where the NodeManagers of this machine keep an application's container logs, one folder a container. */
  applicationLogs(applicationId: string): string {
    return this.path('logs', 'applications', applicationId);
  }
}
