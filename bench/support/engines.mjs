/** Runs a workload on Spindle and on its peers, with the same cores and memory. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { CACHE, ensurePython, SPARK_ENV, sparkHome } from '../../scripts/python.mjs';
import { ROOT } from '../../scripts/source-files.mjs';

const source = (name) => join(ROOT, 'bench/workloads', name);

export const LOCAL = ['--master', 'local[2]', '--executor-memory', '4g'];
export const YARN = ['--master', 'yarn', '--num-executors', '2', '--executor-memory', '2g'];

/** Event logs are on for every engine, as they would be in production. */
export function sparkSubmit({ folder }, args) {
  ensurePython();
  const settings = {
    'spark.serializer': 'org.apache.spark.serializer.KryoSerializer',
    'spark.driver.extraJavaOptions': '-XX:+UseParallelGC',
    'spark.python.worker.memory': '1g',
    'spark.driver.host': '127.0.0.1',
    'spark.ui.enabled': false,
    'spark.log.level': 'ERROR',
    'spark.eventLog.enabled': true,
    'spark.eventLog.dir': folder,
    'spark.local.dir': folder,
  };
  const flags = Object.entries(settings).flatMap(([name, value]) => ['--conf', `${name}=${value}`]);
  const options = {
    cwd: folder,
    env: {
      ...SPARK_ENV,
      SPARK_HOME: sparkHome(),
      SPARK_SCALA_VERSION: '2.13',
      TMPDIR: folder,
      SPARK_WORKER_DIR: folder,
    },
  };
  return () =>
    execa(
      join(options.env.SPARK_HOME, 'bin/spark-submit'),
      ['--master', 'local[2]', '--driver-memory', '4g', ...flags, ...args],
      options,
    );
}

let jar;
export async function jvmJar() {
  if (jar) return jar;
  ensurePython();
  const classes = join(CACHE, 'bench-classes');
  mkdirSync(classes, { recursive: true });
  await execa('javac', ['-nowarn', '-cp', join(sparkHome(), 'jars/*'), '-d', classes, source('OnJvm.java')]);
  await execa('jar', ['cf', `${classes}.jar`, '-C', classes, '.']);
  jar = `${classes}.jar`;
  return jar;
}

/** By engine: prepares a run of the workload's arguments, and gives the function that starts it. */
export const ENGINES = {
  spindle: (workspace, args) => () => workspace.spindle(['submit', ...LOCAL, source('spindle.ts'), ...args]),
  yarn: (workspace, args) => () => workspace.spindle(['submit', ...YARN, source('spindle.ts'), ...args]),
  jvm: async (workspace, args) => sparkSubmit(workspace, ['--class', 'OnJvm', await jvmJar(), ...args]),
  pyspark: (workspace, args) => sparkSubmit(workspace, [source('on_pyspark.py'), ...args]),
  plain: (_, args) => () => execa(process.execPath, ['--max-old-space-size=4096', source('plain.mjs'), ...args]),
};

/** What a workload printed: a result and a time for each of its inputs. */
export const runsIn = (stdout) =>
  stdout
    .split('\n')
    .filter((line) => line.startsWith('{"result"'))
    .map((line) => JSON.parse(line));
