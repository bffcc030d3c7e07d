import { spawn } from 'node:child_process';
import { DRIVER_ENV, type DriverSpec } from '../protocol/messages/application.ts';
import { programPath, toEnv } from '../protocol/runtime.ts';

/** The part of the container that is not the driver's heap: the AM, and Node itself in both processes. */
const RESERVED_MB = 160;

export type DriverExit = { code: number; signal: null } | { code: null; signal: NodeJS.Signals };

/** Runs the driver beside the AM. It inherits the container's stdout and stderr, which `submit` follows. */
export function runDriver(spec: DriverSpec, containerMb: number, nodeFlags: string[] = []): Promise<DriverExit> {
  const heapMb = Math.max(containerMb >> 1, containerMb - RESERVED_MB);
  const driver = spawn(process.execPath, [...nodeFlags, `--max-old-space-size=${heapMb}`, programPath('driver')], {
    env: { ...process.env, [DRIVER_ENV]: toEnv(spec) },
    stdio: ['ignore', 'inherit', 'inherit'],
  });
  return new Promise((resolve, reject) => {
    driver.once('error', reject).once('exit', (code, signal) => resolve({ code, signal } as DriverExit));
  });
}
