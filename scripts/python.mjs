/** The Python environment of the peers that tests and benchmarks run beside Spindle. Run it to make it. */
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ROOT } from './source-files.mjs';

const REQUIREMENTS = join(ROOT, 'scripts/requirements.txt');

/** Peers, their downloads and generated data. Set SPINDLE_CACHE to share them between checkouts. */
export const CACHE = process.env.SPINDLE_CACHE || join(ROOT, '.cache');
export const VENV = join(CACHE, 'venv');
export const PYTHON = join(VENV, 'bin/python');

/** For a process that starts Spark. It keeps every port on loopback. */
export const SPARK_ENV = { SPARK_LOCAL_IP: '127.0.0.1', PYSPARK_PYTHON: PYTHON, PYSPARK_DRIVER_PYTHON: PYTHON };

export const sparkHome = () =>
  execFileSync(PYTHON, ['-c', 'import pyspark; print(pyspark.__path__[0])'], { encoding: 'utf8' }).trim();

export function ensurePython() {
  const wanted = readFileSync(REQUIREMENTS, 'utf8');
  const stamp = join(VENV, 'installed.txt');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return;
  const run = (program, ...args) => execFileSync(program, args, { stdio: ['ignore', 2, 2] });
  if (!existsSync(PYTHON)) run('python3', '-m', 'venv', VENV);
  run(PYTHON, '-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '-r', REQUIREMENTS);
  writeFileSync(stamp, wanted);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) ensurePython();
