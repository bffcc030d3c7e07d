/** The ResourceManager: its core alone, the daemon under load, and a standby's takeover. */
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { build } from 'esbuild';
import { execa } from 'execa';
import { ROOT } from '../../scripts/source-files.mjs';
import { median, timed } from '../support/measure.mjs';
import { inWorkspace } from '../support/workspace.mjs';

/** Runs a program that imports the source, in a process of its own, and gives the rows that it prints. */
async function rowsOf(workload, { folder, env }, ...args) {
  const outfile = join(folder, `${workload}.mjs`);
  await build({
    entryPoints: [join(ROOT, `bench/workloads/${workload}.ts`)],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    banner: { js: "import { createRequire as load } from 'node:module'; const require = load(import.meta.url);" },
  });
  return JSON.parse((await execa(process.execPath, [outfile, ...args], { env })).stdout);
}

async function takeovers({ spindle }) {
  const start = async () => {
    const child = spindle(['rm', '--port', '0'], { reject: false });
    return { child, url: JSON.parse((await once(child.stderr, 'data'))[0]).url };
  };
  const isActive = ({ url }) =>
    fetch(`${url}/ws/v1/cluster/apps`, { redirect: 'manual' }).then(
      ({ ok }) => ok,
      () => false,
    );
  const times = [];
  let active = await start();
  try {
    while (times.length < 10) {
      const standby = await start();
      await delay(300 * Math.random());
      active.child.kill('SIGKILL');
      active = standby;
      const { seconds } = await timed(async () => {
        while (!(await isActive(standby))) await delay(5);
      });
      times.push(seconds);
    }
  } finally {
    active.child.kill('SIGKILL');
  }
  return [{ takeovers: times.length, 'median s': median(times), 'slowest s': Math.max(...times) }];
}

export const benchmarks = {
  'rm-core': () => inWorkspace((workspace) => rowsOf('scheduler-core', workspace)),
  'rm-http': () =>
    inWorkspace(async (workspace) =>
      rowsOf('scheduler-http', workspace, (await workspace.startCluster('--nodes', '0')).rm.url),
    ),
  'rm-takeover': () => inWorkspace(takeovers),
};
