import { readdirSync, readFileSync } from 'node:fs';

/** A field of /proc/PID/status in MiB, for each process whose command matches and whose environment or command names the folder. */
export function memoryOf(folder, command, field = 'VmRSS') {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      const read = (name) => readFileSync(`/proc/${pid}/${name}`, 'latin1');
      if (!command.test(read('cmdline')) || !(read('environ') + read('cmdline')).includes(folder)) return [];
      return [Number(new RegExp(`${field}:\\s*(\\d+)`).exec(read('status'))[1]) / 1024];
    } catch {
      return []; // not a process, or gone
    }
  });
}

/** The highest resident memory that any executor of the workspace reached while `work` ran, in MiB. */
export async function peakOfExecutors(folder, work) {
  let peak = 0;
  const watch = setInterval(() => (peak = Math.max(peak, ...memoryOf(folder, /executor\.js/, 'VmHWM'))), 250);
  await work().finally(() => clearInterval(watch));
  return Math.round(peak);
}
