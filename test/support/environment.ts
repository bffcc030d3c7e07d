/** Runs before each test file: no test sees the developer's own cluster, settings or Hadoop. */
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'spindle-test-')));
for (const name of ['SPINDLE_RM', 'YARN_CONF_DIR', 'HADOOP_CONF_DIR']) delete process.env[name];
process.env.SPINDLE_HOME = join(root, 'home');
process.env.TMPDIR = root;
// A test's Spark ends before the JVM's optimising compiler has paid for itself.
process.env.SPARK_SUBMIT_OPTS = process.env.SPARK_DAEMON_JAVA_OPTS = '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC';
mkdirSync(join(root, 'home/conf'), { recursive: true });
writeFileSync(join(root, 'home/conf/spark-defaults.conf'), 'spark.ui.port 0\n');

afterAll(() => rmSync(root, { recursive: true, force: true, maxRetries: 3 }));
