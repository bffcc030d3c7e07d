import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import org.apache.spark.HashPartitioner;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;
import scala.reflect.ClassTag;

/** The workloads of spindle.ts on Spark's JVM RDD API. */
public class OnJvm {
  static final int PARTITIONS = 8;
  static final int ROUNDS = 10;
  static JavaSparkContext sc;

  public static class Order {
    String user;
    int item;
    double price;
    boolean paid;
  }

  static int mix(int n) {
    return (n * 0x9e3779b1) >>> 1;
  }

  static JavaRDD<Integer> numbers(int count, int partitions) {
    return JavaRDD.fromRDD(sc.sc().range(0, count, 1, partitions), ClassTag.Any()).map(n -> ((Long) n).intValue());
  }

  static double[] plus(double[] a, double[] b) {
    double[] sum = new double[a.length];
    for (int i = 0; i < a.length; i++) sum[i] = a[i] + b[i];
    return sum;
  }

  static double[] summary(JavaRDD<? extends Number> values) {
    return values.aggregate(new double[2], (total, value) -> {
      total[0] += 1;
      total[1] += value.doubleValue();
      return total;
    }, OnJvm::plus);
  }

  static double[] wordCount(String path) {
    JavaRDD<String> words = sc.textFile(path).flatMap(line -> Arrays.asList(line.split(" ")).iterator());
    return summary(words.mapToPair(word -> new Tuple2<>(word, 1)).reduceByKey(Integer::sum, PARTITIONS).values());
  }

  static double[] reduceByKey(int keys) {
    JavaPairRDD<Integer, Integer> pairs = numbers(2 * keys, PARTITIONS).mapToPair(n -> new Tuple2<>(mix(n % keys), n % 100));
    return summary(pairs.reduceByKey(Integer::sum).values());
  }

  static double[] groupByKey(int size) {
    int users = size / 50;
    JavaRDD<Order> orders = numbers(size, PARTITIONS).map(n -> {
      Order order = new Order();
      order.user = "user" + mix(n) % users;
      order.item = n;
      order.price = mix(n + 1) % 10_000 / 4.0;
      order.paid = n % 3 > 0;
      return order;
    });
    return summary(orders.mapToPair(order -> new Tuple2<>(order.user, order)).groupByKey().values().map(group -> {
      double most = 0;
      for (Order order : group) if (order.paid) most = Math.max(most, order.price);
      return most;
    }));
  }

  static double[] sort(String path) {
    JavaPairRDD<String, String> pairs = sc.textFile(path).mapToPair(line -> new Tuple2<>(line.substring(0, 10), line.substring(10)));
    return pairs.sortByKey(true, PARTITIONS).mapPartitions(records -> {
      String last = "";
      double[] check = new double[2];
      while (records.hasNext()) {
        Tuple2<String, String> record = records.next();
        if (record._1().compareTo(last) >= 0) check[0] += 1;
        check[1] += record._2().length();
        last = record._1();
      }
      return List.of(check).iterator();
    }).reduce(OnJvm::plus);
  }

  static double[] join(int size) {
    int customers = size / 10;
    JavaPairRDD<Integer, Integer> orders = numbers(size, PARTITIONS).mapToPair(n -> new Tuple2<>(mix(n) % customers, n % 1000));
    JavaPairRDD<Integer, String> names = numbers(customers, PARTITIONS).mapToPair(n -> new Tuple2<>(n, "customer" + n));
    return summary(orders.join(names).map(pair -> pair._2()._1() + pair._2()._2().length()));
  }

  static double[] pagerank(int pages) {
    HashPartitioner partitioner = new HashPartitioner(PARTITIONS);
    JavaPairRDD<Integer, int[]> links = numbers(pages, PARTITIONS).mapToPair(n -> {
      int[] targets = new int[10];
      for (int i = 0; i < 10; i++) targets[i] = mix(10 * n + i) % pages;
      return new Tuple2<>(n, targets);
    }).partitionBy(partitioner).cache();
    JavaPairRDD<Integer, Double> ranks = links.mapValues(targets -> 1.0);
    for (int round = 0; round < ROUNDS; round++) {
      ranks = links.join(ranks).values().flatMapToPair(page -> {
        List<Tuple2<Integer, Double>> shares = new ArrayList<>(page._1().length);
        for (int target : page._1()) shares.add(new Tuple2<>(target, page._2() / page._1().length));
        return shares.iterator();
      }).reduceByKey(partitioner, Double::sum).mapValues(sum -> 0.15 + 0.85 * sum);
    }
    double[] result = summary(ranks.values().map(rank -> rank * rank));
    links.unpersist();
    return result;
  }

  static int nearest(double[] point, double[][] centres) {
    int best = 0;
    double least = Double.POSITIVE_INFINITY;
    for (int c = 0; c < centres.length; c++) {
      double distance = 0;
      for (int d = 0; d < point.length; d++) distance += (point[d] - centres[c][d]) * (point[d] - centres[c][d]);
      if (distance < least) {
        best = c;
        least = distance;
      }
    }
    return best;
  }

  static double[] kmeans(int size) {
    JavaRDD<double[]> points = numbers(size, PARTITIONS).map(n -> {
      double[] point = new double[8];
      for (int d = 0; d < 8; d++) point[d] = mix(mix(8 * n + d)) % 1000 / 8.0;
      return point;
    }).cache();
    double[][] centres = points.take(8).toArray(new double[0][]);
    for (int round = 0; round < ROUNDS; round++) {
      double[][] current = centres;
      centres = points.mapToPair(point -> new Tuple2<>(nearest(point, current), new Tuple2<>(point, 1)))
          .reduceByKey((a, b) -> new Tuple2<>(plus(a._1(), b._1()), a._2() + b._2()))
          .collect().stream().sorted(Comparator.comparing(Tuple2::_1))
          .map(pair -> Arrays.stream(pair._2()._1()).map(x -> x / pair._2()._2()).toArray())
          .toArray(double[][]::new);
    }
    points.unpersist();
    return Arrays.stream(centres).mapToDouble(centre -> Arrays.stream(centre).sum()).toArray();
  }

  static double[] roundTrips(int jobs) {
    double total = 0;
    for (int job = 0; job < jobs; job++) total += sc.parallelize(List.of(job), 1).map(n -> n + 1).reduce(Integer::sum);
    return new double[] {total};
  }

  static double[] wideShuffle(int width) {
    return summary(numbers(4 * width * width, width).mapToPair(n -> new Tuple2<>(mix(n), 1)).reduceByKey(Integer::sum, width).values());
  }

  static double[] run(String name, String input) {
    if (name.equals("word-count")) return wordCount(input);
    if (name.equals("sort")) return sort(input);
    int size = Integer.parseInt(input);
    return switch (name) {
      case "reduce-by-key" -> reduceByKey(size);
      case "group-by-key" -> groupByKey(size);
      case "join" -> join(size);
      case "pagerank" -> pagerank(size);
      case "kmeans" -> kmeans(size);
      case "empty-tasks" -> new double[] {numbers(size, size).count()};
      case "round-trips" -> roundTrips(size);
      case "wide-shuffle" -> wideShuffle(size);
      default -> throw new IllegalArgumentException(name);
    };
  }

  public static void main(String[] args) {
    sc = new JavaSparkContext(new SparkConf().setAppName(args[0]).registerKryoClasses(new Class<?>[] {Order.class, int[].class, double[].class}));
    for (int i = 1; i < args.length; i++) {
      long started = System.nanoTime();
      String result = Arrays.toString(run(args[0], args[i]));
      System.out.println("{\"result\":" + result + ",\"seconds\":" + (System.nanoTime() - started) / 1e9 + "}");
    }
    sc.stop();
  }
}
