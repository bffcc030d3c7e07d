import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.IntStream;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;

/** examples/pi.ts, on Spark's RDD API. */
public final class Pi {
  public static void main(String[] args) {
    int partitions = Integer.parseInt(args[0]);
    int each = 100_000;
    try (JavaSparkContext sc = new JavaSparkContext(new SparkConf().setAppName("Pi"))) {
      long inside = sc.parallelize(IntStream.range(0, partitions).boxed().toList(), partitions)
          .flatMap(partition -> IntStream.range(0, each).iterator())
          .filter(point -> {
            double x = ThreadLocalRandom.current().nextDouble();
            double y = ThreadLocalRandom.current().nextDouble();
            return x * x + y * y <= 1;
          })
          .count();
      System.out.println("Pi is roughly " + 4.0 * inside / each / partitions);
    }
  }
}
