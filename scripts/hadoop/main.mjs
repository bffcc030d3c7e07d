/** Usage: npm run hadoop:start | hadoop:stop. `start` prints the folder for HADOOP_CONF_DIR, and nothing else, on stdout. */
import { join } from 'node:path';
import { CACHE } from '../python.mjs';
import { HadoopCluster } from './cluster.mjs';

const cluster = new HadoopCluster(join(CACHE, 'hadoop/cluster'));
const [command] = process.argv.slice(2);

try {
  if (command === 'start') {
    if (!cluster.isRunning) await cluster.start();
    console.error(`ResourceManager: ${cluster.resourceManagerUrl}\nNameNode: ${cluster.nameNodeUrl}`);
    console.log(cluster.conf);
  } else if (command === 'stop') {
    await cluster.stop();
  } else {
    throw new Error('Usage: node scripts/hadoop/main.mjs start|stop');
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
