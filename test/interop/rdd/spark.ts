import { join } from 'node:path';
import { SPARK_ENV, sparkHome } from '../../../scripts/python.mjs';

/** Runs a script on real PySpark, with more task slots than cores, since its tiny tasks mostly wait. */
export function pyspark(box, script, ...args) {
  const settings = ['spark.ui.enabled=false', 'spark.driver.host=127.0.0.1', 'spark.log.level=ERROR'].flatMap(
    (each) => ['--conf', each],
  );
  const flags = ['--master', 'local[8]', ...settings];
  const env = { ...SPARK_ENV, SPARK_HOME: sparkHome() };
  return box.run(join(env.SPARK_HOME, 'bin/spark-submit'), [...flags, script, ...args], { env, reject: true });
}
