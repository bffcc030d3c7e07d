"""Writes the query's rows as ORC under spark/, and prints what Spark reads from those and from spindle/."""
import json, os, sys
from pyspark.sql import SparkSession

spark = SparkSession.builder.master('local[1]').config('spark.ui.enabled', 'false').getOrCreate()
query, digest, *codecs = sys.argv[1:]
for codec in codecs:
    spark.sql(query).write.option('compression', codec).option('orc.stripe.size', 65536).orc(f'spark/{codec}')


def read(source):
    return '\t'.join(str(value) for value in spark.sql(digest.replace('SOURCE', source)).first())


sources = {'query': f'({query})'}
for writer in ['spark', 'spindle']:
    sources.update({f'{writer}/{name}': f'orc.`{os.getcwd()}/{writer}/{name}`' for name in os.listdir(writer)})
answers = {name: read(source) for name, source in sources.items()}
answers['filtered'] = spark.read.orc('spindle/zstd').where("id between 7000 and 7009 and word >= 'w'").count()
print(json.dumps(answers))
