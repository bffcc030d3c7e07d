/** Settings that a SparkSession reads. */
export const sqlSettings = {};
