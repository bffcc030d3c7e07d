/** Settings for running on a Hadoop cluster. */
export const hadoopSettings = {};
