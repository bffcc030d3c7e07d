import { readRange } from '../task-code.ts';
import { BIGINT } from '../types/data-type.ts';
import type { Source } from './source.ts';

/** Fewer rows than this are not worth a task. */
const ROWS_PER_TASK = 100_000;

export function rangeSource(start: bigint, end: bigint, step: bigint, slices: number | undefined): Source {
  const count = end > start === step > 0n && end !== start ? (end - start - (step > 0n ? 1n : -1n)) / step + 1n : 0n;
  const [min, max] = [Number(start), Number(end)].sort((a, b) => a - b);
  return {
    name: `Range (${start}, ${end}, step=${step})`,
    fields: [{ name: 'id', type: BIGINT, nullable: false }],
    statistics: { rows: Number(count), columns: { id: { min, max } } },
    async scan({ parallelism, settings }) {
      const length =
        slices ??
        settings.get('spark.sql.leafNodeDefaultParallelism') ??
        Math.min(parallelism, Math.ceil(Number(count) / ROWS_PER_TASK));
      const before = (slice: number) => (BigInt(slice) * count) / BigInt(length);
      const parts = Array.from({ length }, (_, i) => ({
        start: start + before(i) * step,
        step,
        count: before(i + 1) - before(i),
      }));
      return { parts, read: readRange };
    },
  };
}
