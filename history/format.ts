/** The version of Spark whose event logs we write, and whose /api/v1 we serve. */
export const SPARK_VERSION = '4.1.1';
