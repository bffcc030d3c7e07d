/** Spark's own history server, from PySpark's jars, for tests and benchmarks to compare with. */
import { join } from 'node:path';
import { execa } from 'execa';
import { SPARK_ENV, sparkHome } from './python.mjs';

/** Resolves once it answers. It may not have listed every log by then. */
export async function startSparkHistory(folder, { settings = {}, memory = '1g' } = {}) {
  const all = { 'spark.history.fs.logDirectory': `file:${folder}`, 'spark.history.ui.port': 0, ...settings };
  const home = sparkHome();
  const child = execa(join(home, 'bin/spark-class'), ['org.apache.spark.deploy.history.HistoryServer'], {
    env: {
      ...SPARK_ENV,
      SPARK_HOME: home,
      SPARK_DAEMON_MEMORY: memory,
      SPARK_HISTORY_OPTS: Object.entries(all)
        .map(([name, value]) => `-D${name}=${value}`)
        .join(' '),
    },
    all: true,
    buffer: false,
    reject: false,
  });
  let output = '';
  const port = await new Promise((resolve, reject) => {
    child.all.on('data', (chunk) => {
      output += chunk;
      const bound = /Bound HistoryServer to .*:(\d+)\s/.exec(output);
      if (bound) resolve(bound[1]);
    });
    child.then(() => reject(new Error(`Spark's history server ended:\n${output}`)));
  });
  const stop = async () => {
    child.kill('SIGKILL');
    await child;
  };
  return { url: `http://127.0.0.1:${port}`, pid: child.pid, output: () => output, stop };
}
