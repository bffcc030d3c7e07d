"""Prints Spark's answer to each line of a file of SQL, in the form of Spark's own golden files."""
import sys
from pyspark.sql import SparkSession

spark = (
    SparkSession.builder.master("local[1]")
    .config("spark.ui.enabled", "false")
    .config("spark.sql.shuffle.partitions", "1")
    .config("spark.sql.session.timeZone", "America/Los_Angeles")
    .getOrCreate()
)
spark.sparkContext.setLogLevel("OFF")
hive = spark._jvm.org.apache.spark.sql.execution.HiveResult

for sql in open(sys.argv[1], encoding="utf-8").read().splitlines():
    try:
        frame = spark.sql(sql)
        schema = frame._jdf.schema().catalogString()
        rows = hive.hiveResultString(frame._jdf.queryExecution().executedPlan()).mkString("\n").split("\n")
        output = "\n".join(rows if "ORDER BY" in sql.rsplit(")", 1)[-1] else sorted(rows))
    except Exception:
        schema, output = "struct<>", "org.apache.spark.SparkException"
    print(f"-- !query\n{sql}\n-- !query schema\n{schema}\n-- !query output\n{output}\n\n")
