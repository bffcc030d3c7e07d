import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { ROOT } from '../../scripts/source-files.mjs';

/** Gives `work` a scratch folder with a SPINDLE_HOME of its own, and the built CLI. Afterwards nothing of it is left. */
export async function inWorkspace(work) {
  const folder = mkdtempSync(join(tmpdir(), 'spindle-bench-'));
  const env = {
    SPINDLE_HOME: join(folder, 'home'),
    SPINDLE_RM: undefined,
    YARN_CONF_DIR: undefined,
    HADOOP_CONF_DIR: undefined,
  };
  const spindle = (args, options = {}) =>
    execa(process.execPath, [join(ROOT, 'dist/spindle.js'), ...args], {
      cwd: folder,
      ...options,
      env: { ...env, ...options.env },
    });
  const startCluster = async (...flags) => {
    await spindle(['cluster', 'start', '--rm-port', '0', '--history-port', '0', ...flags]);
    return JSON.parse((await spindle(['cluster', 'status', '--json'])).stdout);
  };
  try {
    return await work({ folder, env, spindle, startCluster });
  } finally {
    await spindle(['cluster', 'stop']);
    rmSync(folder, { recursive: true, force: true });
  }
}
