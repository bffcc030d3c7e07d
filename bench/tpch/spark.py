"""Runs TPC-H queries on Spark: spark.py DATA QUERIES N... Prints a line of JSON for each, with its rows as text."""
import json, sys, time
from pyspark.sql import SparkSession

data, queries, *numbers = sys.argv[1:]
spark = (
    SparkSession.builder.master("local[2]")
    .config("spark.driver.memory", "4g")
    .config("spark.ui.enabled", "false")
    .config("spark.ui.showConsoleProgress", "false")
    .getOrCreate()
)
for table in "customer lineitem nation orders part partsupp region supplier".split():
    spark.read.parquet(f"{data}/{table}.parquet").createOrReplaceTempView(table)
spark.sql("SELECT max(l_tax) FROM lineitem JOIN supplier ON l_suppkey = s_suppkey").collect()

for number in numbers:
    started = time.perf_counter()
    result = spark.sql(open(f"{queries}/q{number}.sql").read())
    names = [f"c{i}" for i in range(len(result.columns))]
    rows = result.toDF(*names).selectExpr(*[f"string({name})" for name in names]).collect()
    print(json.dumps({"query": int(number), "seconds": time.perf_counter() - started, "rows": rows}), flush=True)
