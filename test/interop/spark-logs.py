"""Has real Spark write event logs into the folder given: one for each layout and codec, and one of many features."""
import os
import shutil
import sys
import time

from pyspark import StorageLevel, TaskContext
from pyspark.sql import SparkSession

folder = sys.argv[1]


def start(name, **log):
    builder = SparkSession.builder.master("local[2,2]").appName(name)
    settings = {"enabled": "true", "dir": "file:" + folder, "logBlockUpdates.enabled": str(name == "features"), "compress": "true", **log}
    for key, value in settings.items():
        builder.config("spark.eventLog." + key.replace("_", "."), value)
    builder.config("spark.ui.enabled", "false").config("spark.sql.shuffle.partitions", 4)
    return builder.config("spark.sql.warehouse.dir", os.path.abspath("warehouse")).getOrCreate()


def fails_once(number):
    if number == 0 and TaskContext.get().attemptNumber() == 0:
        raise ValueError("only the first attempt fails")
    return number


spark = start("features", compress="false", rolling_enabled="false")
sc = spark.sparkContext
sc.setJobGroup("warm-up", "Count the numbers")
numbers = sc.parallelize(range(1000), 4).map(fails_once).cache()
numbers.count()
sums = numbers.map(lambda n: (n % 7, n)).reduceByKey(lambda a, b: a + b).persist(StorageLevel.DISK_ONLY)
sums.collect()
sums.count()
dropped = sc.parallelize(range(10), 2).map(str).cache()
dropped.count()
dropped.unpersist(True)
try:
    numbers.map(lambda n: 1 / (n - 500)).sum()
except Exception:
    pass
spark.range(10000).selectExpr("id", "id % 10 AS k").createOrReplaceTempView("t")
spark.sql("SELECT k, count(*), avg(id) FROM t WHERE id > (SELECT avg(id) FROM t) GROUP BY k ORDER BY k").collect()
spark.sql("SELECT /*+ MERGE(a) */ count(*) FROM t a JOIN t b ON a.id = b.id").collect()
spark.sql("SELECT count(*) FROM t a JOIN (SELECT DISTINCT k FROM t) b ON a.id = b.k").collect()
try:
    spark.sql("SELECT 1 / (id - 5) FROM t").collect()
except Exception:
    pass
spark.stop()

spark = start("uneven")
sc = spark.sparkContext


def costly(records):
    count = sum(1 for _ in records)
    time.sleep(count / 50000)
    return [count]


sc.parallelize(range(8), 8).count()
pairs = sc.range(100000, numSlices=4).map(lambda n: (0 if n % 20 else n, "x" * 20 + str(n)))
pairs.partitionBy(8, lambda key: key // 20).mapPartitions(costly).sum()
spark.stop()

for codec in ["zstd", "lz4", "snappy", "lzf"]:
    for rolling in ["true", "false"]:
        spark = start(f"{codec} rolling={rolling}", compression_codec=codec, rolling_enabled=rolling, rolling_maxFileSize="2m")
        spark.range(0, 1000, 1, 700 if codec == "zstd" else 20).count()
        if codec == "zstd" and rolling == "false":
            # This log is kept as it was while its application ran.
            spark.sparkContext._jsc.sc().listenerBus().waitUntilEmpty()
            name = spark.sparkContext.applicationId + ".zstd.inprogress"
            shutil.copy(os.path.join(folder, name), name)
            spark.stop()
            os.remove(os.path.join(folder, name.removesuffix(".inprogress")))
            shutil.move(name, os.path.join(folder, name))
        else:
            spark.stop()
