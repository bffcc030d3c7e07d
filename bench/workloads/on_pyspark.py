"""The workloads of spindle.ts on PySpark's RDD API."""
import json
import math
import sys
import time
from operator import add

from pyspark import SparkContext

PARTITIONS = 8
ROUNDS = 10
sc = SparkContext()


def mix(n):
    return (n * 0x9E3779B1 & 0xFFFFFFFF) >> 1


def numbers(count):
    return sc.range(0, count, 1, PARTITIONS)


def add_pairs(a, b):
    return a[0] + b[0], a[1] + b[1]


def summary(values):
    return values.aggregate((0, 0), lambda total, value: (total[0] + 1, total[1] + value), add_pairs)


def word_count(path):
    words = sc.textFile(path).flatMap(lambda line: line.split(" "))
    return summary(words.map(lambda word: (word, 1)).reduceByKey(add, PARTITIONS).values())


def saved_word_count(paths):
    source, target = paths.split(",")
    words = sc.textFile(source).flatMap(lambda line: line.split(" ")).filter(lambda word: word != "")
    words.map(lambda word: (word, 1)).reduceByKey(add).map(lambda pair: f"{pair[0]}\t{pair[1]}").saveAsTextFile(target)
    return []


def reduce_by_key(size):
    keys = int(size)
    return summary(numbers(2 * keys).map(lambda n: (mix(n % keys), n % 100)).reduceByKey(add).values())


def group_by_key(size):
    users = int(size) // 50
    orders = numbers(int(size)).map(
        lambda n: {"user": f"user{mix(n) % users}", "item": n, "price": mix(n + 1) % 10000 / 4, "paid": n % 3 > 0}
    )
    groups = orders.map(lambda order: (order["user"], order)).groupByKey()
    return summary(groups.values().map(lambda group: max((o["price"] for o in group if o["paid"]), default=0)))


def sort(path):
    def check(records):
        last, in_order, length = "", 0, 0
        for key, value in records:
            in_order += key >= last
            length += len(value)
            last = key
        yield in_order, length

    pairs = sc.textFile(path).map(lambda line: (line[:10], line[10:]))
    return pairs.sortByKey(True, PARTITIONS).mapPartitions(check).reduce(add_pairs)


def join(size):
    customers = int(size) // 10
    orders = numbers(int(size)).map(lambda n: (mix(n) % customers, n % 1000))
    names = numbers(customers).map(lambda n: (n, f"customer{n}"))
    return summary(orders.join(names, PARTITIONS).map(lambda pair: pair[1][0] + len(pair[1][1])))


def pagerank(size):
    pages = int(size)
    links = numbers(pages).map(lambda n: (n, [mix(10 * n + i) % pages for i in range(10)])).partitionBy(PARTITIONS).cache()
    ranks = links.mapValues(lambda _: 1.0)
    for _ in range(ROUNDS):
        shares = links.join(ranks, PARTITIONS).values().flatMap(lambda v: [(target, v[1] / len(v[0])) for target in v[0]])
        ranks = shares.reduceByKey(add, PARTITIONS).mapValues(lambda total: 0.15 + 0.85 * total)
    result = summary(ranks.values().map(lambda rank: rank * rank))
    links.unpersist()
    return result


def kmeans(size):
    def nearest(point, centres):
        distances = [math.dist(point, centre) for centre in centres]
        return distances.index(min(distances))

    points = numbers(int(size)).map(lambda n: [mix(mix(8 * n + d)) % 1000 / 8 for d in range(8)]).cache()
    centres = points.take(8)
    for _ in range(ROUNDS):
        assigned = points.map(lambda point: (nearest(point, centres), (point, 1)))
        sums = assigned.reduceByKey(lambda a, b: (list(map(add, a[0], b[0])), a[1] + b[1])).collect()
        centres = [[x / count for x in total] for _, (total, count) in sorted(sums)]
    points.unpersist()
    return [sum(centre) for centre in centres]


def round_trips(size):
    return [sum(sc.parallelize([job], 1).map(lambda n: n + 1).reduce(add) for job in range(int(size)))]


workload = globals()[sys.argv[1].replace("-", "_")]
for given in sys.argv[2:]:
    started = time.perf_counter()
    answer = workload(given)
    print(json.dumps({"result": answer, "seconds": time.perf_counter() - started}), flush=True)
sc.stop()
