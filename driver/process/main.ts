/** The program of a driver that has a process to itself: in cluster mode, or with a heap limit. */
import { DRIVER_ENV, type DriverSpec } from '../../protocol/messages/application.ts';
import { takeEnv } from '../../protocol/runtime.ts';
import { runProgram } from './run-program.ts';

const spec = takeEnv<DriverSpec>(DRIVER_ENV);
if (!spec) throw new Error('This program is started by `spindle submit`.');
await runProgram(spec);
