"""Runs the pipelines of pipelines.ts on PySpark. Usage: on_spark.py PIPELINES.json RESULTS.json"""
import json
import sys
from concurrent.futures import ThreadPoolExecutor
from operator import add

from pyspark import SparkContext

sc = SparkContext()


def both(pair):
    a, b = pair
    return 7 * (101 if a is None else a) + (103 if b is None else b)


def joining(name):
    return lambda rdd, n, other: getattr(rdd, name)(other, n).mapValues(both)


STEPS = {
    "map": lambda rdd, n, _: rdd.map(lambda x: (x * 7 + n) % 97),
    "filter": lambda rdd, n, _: rdd.filter(lambda x: x % (n + 1) != 0),
    "flatMap": lambda rdd, n, _: rdd.flatMap(lambda x: range(x, x + x % 3)),
    "union": lambda rdd, n, other: rdd.union(other),
    "distinct": lambda rdd, n, _: rdd.distinct(n),
    "intersection": lambda rdd, n, other: rdd.intersection(other),
    "subtract": lambda rdd, n, other: rdd.subtract(other, n),
    "cartesian": lambda rdd, n, other: rdd.cartesian(other.filter(lambda x: x % 4 == 0)).map(both),
    "repartition": lambda rdd, n, _: rdd.repartition(n),
    "coalesce": lambda rdd, n, _: rdd.coalesce(n),
    "sortBy": lambda rdd, n, _: rdd.sortBy(lambda x: x, n % 2 == 0, n),
    "glom": lambda rdd, n, _: rdd.glom().map(lambda part: sum(part) + len(part)),
    "mapPartitionsWithIndex": lambda rdd, n, _: rdd.mapPartitionsWithIndex(lambda index, part: [x + i * index for i, x in enumerate(part)]),
    "zip": lambda rdd, n, _: rdd.map(lambda x: x).zip(rdd.map(lambda x: x % 5)).map(both),
    "zipWithIndex": lambda rdd, n, _: rdd.zipWithIndex(),
    "zipWithUniqueId": lambda rdd, n, _: rdd.zipWithUniqueId(),
    "keyBy": lambda rdd, n, _: rdd.keyBy(lambda x: x % (3 * n)),
    "groupBy": lambda rdd, n, _: rdd.groupBy(lambda x: x % 5, n).mapValues(sum),
    "viaText": lambda rdd, n, _: rdd.map(lambda x: ((f"é{x % 9}", x % 2), x)).reduceByKey(add, n).values(),
    "keys": lambda rdd, n, _: rdd.keys(),
    "values": lambda rdd, n, _: rdd.values(),
    "mapValues": lambda rdd, n, _: rdd.mapValues(lambda x: (x + n) % 50),
    "flatMapValues": lambda rdd, n, _: rdd.flatMapValues(lambda x: [x, x + 1] if x % 2 else []),
    "reduceByKey": lambda rdd, n, _: rdd.reduceByKey(add, n),
    "foldByKey": lambda rdd, n, _: rdd.foldByKey(5, add, n),
    "aggregateByKey": lambda rdd, n, _: rdd.aggregateByKey(0, max, add, n),
    "combineByKey": lambda rdd, n, _: rdd.combineByKey(lambda x: 2 * x, add, add, n),
    "groupByKey": lambda rdd, n, _: rdd.groupByKey(n).mapValues(lambda xs: sum(xs) * len(xs)),
    "partitionBy": lambda rdd, n, _: rdd.partitionBy(n).mapPartitionsWithIndex(lambda index, part: [(k, v + index) for k, v in part]),
    "sortWithin": lambda rdd, n, _: rdd.repartitionAndSortWithinPartitions(n).keys(),
    "sortByKey": lambda rdd, n, _: rdd.sortByKey(n % 2 == 0, n).keys(),
    "subtractByKey": lambda rdd, n, other: rdd.subtractByKey(other, n),
    "cogroup": lambda rdd, n, other: rdd.cogroup(other, n).mapValues(lambda sides: both(map(sum, sides))),
    **{name: joining(name) for name in ["join", "leftOuterJoin", "rightOuterJoin", "fullOuterJoin"]},
}

ACTIONS = {
    "count": lambda rdd: rdd.count(),
    "sum": lambda rdd: rdd.treeAggregate(0, add, add),
    "top": lambda rdd: [rdd.top(3), rdd.takeOrdered(3)],
    "countByValue": lambda rdd: sorted(rdd.countByValue().items()),
    "take": lambda rdd: rdd.take(5),
    "fold": lambda rdd: rdd.fold(3, add),
    "countByKey": lambda rdd: sorted(rdd.countByKey().items()),
    "lookup": lambda rdd: sorted(rdd.filter(lambda pair: pair[0] == 2).values().collect()),
}


def open_source(source):
    if "path" in source:
        return sc.textFile(source["path"], source["slices"]).map(int)
    # PySpark slices a list by its pickled batches, and a range as the JVM API slices anything.
    values = source["values"]
    return sc.range(0, len(values), 1, source["slices"]).map(lambda i: values[i])


def run(pipeline):
    rdd = open_source(pipeline["source"])
    for step in pipeline["steps"]:
        other = open_source(step["other"])
        rdd = STEPS[step["name"]](rdd, step["n"], other.keyBy(lambda x: x % 7) if step["kind"] == "pairs" else other)
    parts = rdd.glom().collect()
    flat = [record for part in parts for record in part]
    return {
        "records": parts if pipeline["placed"] else flat if pipeline["ordered"] else sorted(flat),
        "partitions": len(parts) if pipeline["counted"] else None,
        "answer": ACTIONS[pipeline["action"]](rdd),
    }


with open(sys.argv[1]) as given, ThreadPoolExecutor(8) as pool, open(sys.argv[2], "w") as out:
    json.dump(list(pool.map(run, json.load(given))), out)
