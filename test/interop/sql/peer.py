"""Spark's half of spark.test.mjs. It reads what Spindle has put in the working folder, and prints JSON."""
import json, sys
from pyspark.sql import SparkSession

spark = (
    SparkSession.builder.master("local[2]")
    .config("spark.ui.enabled", "false")
    .config("spark.sql.shuffle.partitions", "2")
    .config("spark.sql.session.timeZone", "Asia/Tokyo")
    .getOrCreate()
)
seen = {}
for kind, (query, options) in json.loads(sys.argv[1]).items():
    made = spark.sql(query)
    made.write.format(kind).options(**options).partitionBy("part").save(f"spark-{kind}")
    reader = spark.read.format(kind).options(**options)
    ours = (reader if kind == "parquet" else reader.schema(made.schema)).load(f"spindle-{kind}")
    as_text = lambda frame: [list(row) for row in frame.selectExpr(*[f"string({c})" for c in made.columns]).orderBy("id").collect()]
    seen[kind] = {"made": as_text(made), "read": as_text(ours), "types": ours.schema.simpleString() == made.schema.simpleString()}

for name, columns in dict(
    visits="user_id BIGINT, product_id BIGINT, city_id BIGINT",
    cities="city_id BIGINT, city_name STRING, area STRING",
    products="product_id BIGINT, product_name STRING",
).items():
    spark.read.csv(f"shop/{name}.txt", schema=columns, sep="\t").createOrReplaceTempView(name)


def city_shares(cities):
    counts = sorted(((city, cities.count(city)) for city in set(cities)), key=lambda pair: (-pair[1], pair[0]))
    rest = sum(count for _, count in counts[2:])
    shown = counts[:2] + ([("other", rest)] if rest else [])
    return ", ".join(f"{city} {int(1000 * count / len(cities) + 0.5) / 10}%" for city, count in shown)


top = spark.sql("""
    SELECT * FROM (
      SELECT area, product_name, count(*) clicks, collect_list(city_name) cities,
        row_number() OVER (PARTITION BY area ORDER BY count(*) DESC, product_name) place
      FROM visits JOIN cities USING (city_id) JOIN products USING (product_id) GROUP BY area, product_name)
    WHERE place <= 3 ORDER BY area, place""").collect()
shown = spark.createDataFrame([(r.area, r.product_name, r.clicks, city_shares(r.cities)) for r in top], "area STRING, product_name STRING, clicks BIGINT, cities STRING")
print(json.dumps({"files": seen, "top": shown._jdf.showString(100, 0, False)}))
