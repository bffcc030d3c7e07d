import { parseSize } from '../units.ts';
import { bytes, choice, decimal, flag, integer, type Setting, text } from './define.ts';

const threshold = (doc: string): Setting<number | undefined> => ({
  fallback: undefined,
  doc,
  expects: 'a size such as 10m, or -1',
  parse: (value) => (/^\s*-1b?\s*$/i.test(value) ? -1 : parseSize(value)),
});

/** Settings that a SparkSession reads. */
export const sqlSettings = {
  'spark.sql.session.timeZone': text(
    undefined,
    "The zone that timestamps are read and shown in. By default, the driver's.",
  ),
  'spark.sql.ansi.enabled': choice('true')(
    'true',
    'Overflow, division by zero and bad casts are errors. It cannot be turned off.',
  ),
  'spark.sql.warehouse.dir': text('spark-warehouse', 'The folder of the catalog and its managed tables.'),
  'spark.sql.shuffle.partitions': integer(1)(
    undefined,
    'Partitions of each exchange. By default it follows from the size of the data, up to 200.',
  ),
  'spark.sql.leafNodeDefaultParallelism': integer(1)(
    undefined,
    'Partitions of VALUES, of `range` and of rows from the driver. By default, small ones have one.',
  ),
  'spark.sql.autoBroadcastJoinThreshold': threshold(
    "The largest side of a join that is broadcast, or -1 for none. By default, 1/16 of an executor core's memory.",
  ),
  'spark.sql.files.maxPartitionBytes': bytes('128m', 'The most that one task reads from files.'),
  'spark.sql.files.openCostInBytes': bytes('4m', 'What opening a file counts as, and the least that is worth a task.'),
  'spark.sql.parquet.compression.codec': choice(
    'snappy',
    'zstd',
    'gzip',
    'lz4_raw',
    'uncompressed',
    'none',
  )('snappy', 'For Parquet files that are written.'),
  'spark.sql.sources.partitionOverwriteMode': choice('static', 'dynamic')(
    'static',
    'With `dynamic`, an overwrite replaces only the partitions that it has rows for.',
  ),
  'spark.sql.adaptive.enabled': flag(
    'true',
    'Plans each stage by the sizes that the stages before it turned out to have.',
  ),
  'spark.sql.adaptive.autoBroadcastJoinThreshold': threshold(
    'The threshold for a side whose size is known. By default, the other threshold.',
  ),
  'spark.sql.adaptive.advisoryPartitionSizeInBytes': bytes(
    '64m',
    'The size that shuffle partitions are merged or split towards.',
  ),
  'spark.sql.adaptive.coalescePartitions.enabled': flag('true', 'Merges small shuffle partitions.'),
  'spark.sql.adaptive.coalescePartitions.minPartitionSize': bytes(
    '1m',
    'Partitions are merged up to this size even if cores are then idle.',
  ),
  'spark.sql.adaptive.skewJoin.enabled': flag('true', 'Splits the skewed partitions of a join.'),
  'spark.sql.adaptive.skewJoin.skewedPartitionFactor': decimal(0, 1e6)(
    '5',
    'A skewed partition is more than this many times the median.',
  ),
  'spark.sql.adaptive.skewJoin.skewedPartitionThresholdInBytes': bytes(
    '256m',
    'A skewed partition is also larger than this.',
  ),
  'spark.sql.optimizer.runtimeFilter.semiJoinReduction.enabled': flag(
    'true',
    "Filters the large side of a join by the small side's keys before it is shuffled.",
  ),
  'spark.sql.cbo.enabled': flag('true', 'Uses statistics to order joins.'),
  'spark.sql.cbo.joinReorder.enabled': flag('true', 'With this off, joins keep the order that they are written in.'),
  'spark.sql.sources.bucketing.enabled': flag('true', "Uses a table's buckets to spare a shuffle."),
  'spark.sql.mapKeyDedupPolicy': choice('EXCEPTION', 'LAST_WIN')(
    'EXCEPTION',
    'What a repeated key does when a map is made.',
  ),
  'spark.sql.legacy.javaCharsets': flag(
    'false',
    'Lets `encode` and `decode` use more character sets than the standard seven.',
  ),
  'spark.sql.legacy.codingErrorAction': flag(
    'false',
    '`encode` and `decode` replace what they cannot convert, and do not fail.',
  ),
  'spark.sql.legacy.setopsPrecedence.enabled': flag('false', 'INTERSECT binds no tighter than UNION and EXCEPT.'),
  'spark.sql.legacy.nullInEmptyListBehavior': flag(
    'false',
    "Asks for an old mistake of Spark's. Subqueries after IN are then refused.",
  ),
  'spark.sql.optimizer.decorrelateSubqueryLegacyIncorrectCountHandling.enabled': flag(
    'false',
    'The same, for correlated scalar subqueries that group.',
  ),
  'spark.sql.optimizer.decorrelateExistsSubqueryLegacyIncorrectCountHandling.enabled': flag(
    'false',
    'The same, for correlated aggregates after EXISTS and IN.',
  ),
  'spark.sql.pivotMaxValues': integer(1)('10000', 'The most values that a pivot finds by itself.'),
  'spark.sql.cteRecursionLevelLimit': integer(1)('100', 'The most levels of a recursive common table.'),
  'spark.sql.groupByOrdinal': flag('true', 'A number in GROUP BY is a position in the select list.'),
  'spark.sql.groupByAliases': flag('true', 'GROUP BY may name an alias of the select list.'),
  'spark.sql.orderByOrdinal': flag('true', 'A number in ORDER BY is a position in the select list.'),
};
