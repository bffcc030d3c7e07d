/** Sources whose rows are on the driver, or in an RDD. */
import type { Application } from '../../driver/application.ts';
import type { RddNode } from '../../driver/rdd/lineage.ts';
import { readBatch } from '../task-code.ts';
import type { Field } from '../types/data-type.ts';
import type { Value } from '../types/value.ts';
import type { Scan, Source } from './source.ts';

/** Fewer rows than this are not worth a task. */
const ROWS_PER_TASK = 20_000;

export const localSource = (all: Field[], rows: Value[][]): Source => ({
  name: 'LocalTable',
  fields: all,
  statistics: { rows: rows.length },
  async scan({ fields, parallelism, settings }) {
    const wanted =
      settings.get('spark.sql.leafNodeDefaultParallelism') ??
      Math.min(parallelism, Math.ceil(rows.length / ROWS_PER_TASK));
    const length = Math.min(wanted, rows.length);
    const parts = Array.from({ length }, (_, i) => {
      const slice = rows.slice(Math.floor((i * rows.length) / length), Math.floor(((i + 1) * rows.length) / length));
      return {
        length: slice.length,
        columns: fields.map((field) => all.indexOf(field)).map((place) => slice.map((row) => row[place])),
      };
    });
    return { parts, read: readBatch };
  },
});

export const rddSource = (
  name: string,
  all: Field[],
  app: Application,
  parent: RddNode,
  read: Scan<{ all: Field[]; places: number[] }>['read'],
): Source => ({
  name,
  fields: all,
  async scan({ fields }) {
    const { partitions } = await app.layOut(parent);
    return { parts: Array(partitions).fill({ all, places: fields.map((field) => all.indexOf(field)) }), read, parent };
  },
});
