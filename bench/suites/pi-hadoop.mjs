/** Pi in cluster mode, from the command to its exit: Spark on Hadoop's YARN, and Spindle on that and on its own cluster. */
import { join } from 'node:path';
import { execa } from 'execa';
import { HadoopCluster } from '../../scripts/hadoop/cluster.mjs';
import { CACHE, ensurePython, SPARK_ENV, sparkHome } from '../../scripts/python.mjs';
import { ROOT } from '../../scripts/source-files.mjs';
import { interleaved, median, timed } from '../support/measure.mjs';
import { inWorkspace } from '../support/workspace.mjs';

/** Both engines take these flags, and both programs draw 100,000 points in each of 2 partitions. */
const FLAGS = ['--master', 'yarn', '--deploy-mode', 'cluster', '--num-executors', '2', '--executor-cores', '1'];
const SPARK = 'Spark on Hadoop';

function checkPi(output) {
  const pi = Number(/Pi is roughly ([\d.]+)/.exec(output)?.[1]);
  if (!(Math.abs(pi - Math.PI) < 0.05)) throw new Error(`That is not Pi: ${output}`);
}

/** Spark's jars and the program's are on the nodes already, which is the fastest way to start it. */
async function sparkRunner(hadoop, folder) {
  const home = sparkHome();
  const { stderr } = await execa('java', ['-XshowSettings:properties', '-version']);
  const [, javaHome] = /java\.home = (.*)/.exec(stderr);
  const [classes, jar] = [join(folder, 'classes'), join(folder, 'pi.jar')];
  await execa('javac', ['-proc:none', '-cp', `${home}/jars/*`, '-d', classes, join(ROOT, 'bench/workloads/Pi.java')]);
  await execa('jar', ['--create', '--file', jar, '-C', classes, '.']);
  const hosts = `-Djdk.net.hosts.file=${hadoop.conf}/hosts`;
  const settings = {
    'spark.yarn.jars': `local:${home}/jars/*`,
    'spark.driver.extraJavaOptions': hosts,
    'spark.executor.extraJavaOptions': hosts,
  };
  for (const prefix of ['spark.yarn.appMasterEnv', 'spark.executorEnv'])
    Object.assign(settings, {
      [`${prefix}.JAVA_HOME`]: javaHome,
      [`${prefix}.SPARK_LOCAL_IP`]: SPARK_ENV.SPARK_LOCAL_IP,
    });
  const args = [
    ...FLAGS,
    ...Object.entries(settings).flatMap(([name, value]) => ['--conf', `${name}=${value}`]),
    ...['--class', 'Pi', `local:${jar}`, '2'],
  ];
  const env = { ...SPARK_ENV, SPARK_HOME: home, SPARK_SUBMIT_OPTS: hosts, HADOOP_CONF_DIR: hadoop.conf };
  return () => execa(join(home, 'bin/spark-submit'), args, { env });
}

/** Spark leaves its driver's output on the node. The last application is the one that has just ended. */
async function lastDriverOutput(hadoop) {
  const { apps } = await (await fetch(`${hadoop.resourceManagerUrl}/ws/v1/cluster/apps`)).json();
  const { amHostHttpAddress, amContainerLogs } = apps.app.toSorted((a, b) => b.startedTime - a.startedTime)[0];
  const [container] = /container_\w+/.exec(amContainerLogs);
  return (await fetch(`http://${amHostHttpAddress}/ws/v1/node/containers/${container}/logs/stdout`)).text();
}

/** So that no run pays for the last one's containers. */
async function idle(hadoop) {
  for (;;) {
    const { clusterMetrics } = await (await fetch(`${hadoop.resourceManagerUrl}/ws/v1/cluster/metrics`)).json();
    // Runs would otherwise start in step with the nodes' heartbeats, at which Hadoop grants.
    await new Promise((resolve) => setTimeout(resolve, 1000 + 1000 * Math.random()));
    if (clusterMetrics.containersAllocated === 0) return;
  }
}

async function piOnHadoop() {
  ensurePython();
  const hadoop = new HadoopCluster(join(CACHE, 'hadoop/bench-cluster'));
  await hadoop.start();
  try {
    return await inWorkspace(async ({ folder, spindle, startCluster }) => {
      await startCluster('--nodes', '2');
      const pi = ['submit', ...FLAGS, join(ROOT, 'examples/pi.ts'), '2'];
      const measured = (run, outputOf) => async () => {
        await idle(hadoop);
        const { result, seconds } = await timed(run);
        checkPi(await outputOf(result));
        return seconds;
      };
      const stdout = (result) => result.stdout;
      const contenders = {
        [SPARK]: measured(await sparkRunner(hadoop, folder), () => lastDriverOutput(hadoop)),
        'Spindle on its own cluster': measured(() => spindle(pi), stdout),
        'Spindle on Hadoop': measured(() => spindle(pi, { env: { HADOOP_CONF_DIR: hadoop.conf } }), stdout),
      };
      // The first round warms Hadoop's JVMs and fills the nodes' caches.
      const first = await interleaved(contenders, 1);
      const times = await interleaved(contenders);
      return Object.entries(times).map(([engine, seconds]) => ({
        engine,
        seconds: median(seconds),
        fastest: Math.min(...seconds),
        slowest: Math.max(...seconds),
        'first run': first[engine][0],
        'times faster than Spark': median(times[SPARK]) / median(seconds),
      }));
    });
  } finally {
    await hadoop.stop();
  }
}

export const benchmarks = { 'pi-hadoop': piOnHadoop };
