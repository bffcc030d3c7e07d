/** The readers of the sources that are not files. */
import { SqlError } from '../errors.ts';
import { duckLiteral } from '../runtime/duck-sql.ts';
import { fromJs } from '../runtime/js-values.ts';
import type { TaskTools } from '../sources/source.ts';
import { BIGINT, type Field, structOf } from '../types/data-type.ts';
import type { Batch, Value } from '../types/value.ts';
import { readExchange } from './exchange-files.ts';

const BATCH_ROWS = 2048;

export async function readRange({
  start,
  step,
  count,
}: {
  start: bigint;
  step: bigint;
  count: bigint;
}): Promise<string> {
  const wide =
    start + step * count > 2n ** 62n ||
    start + step * count < -(2n ** 62n) ||
    start > 2n ** 62n ||
    start < -(2n ** 62n);
  return `SELECT (${duckLiteral(start, BIGINT)} + range${wide ? '::HUGEINT' : ''} * ${duckLiteral(step, BIGINT)})::BIGINT AS f0 FROM range(${count})`;
}

/** Gathers the columns at `places` of each row. */
export function* inBatches(rows: Iterable<Value[]>, places: number[]): Generator<Batch> {
  const empty = (): Batch => ({ length: 0, columns: places.map(() => []) });
  let batch = empty();
  for (const row of rows) {
    for (let i = 0; i < places.length; i++) batch.columns[i].push(row[places[i]]);
    if (++batch.length < BATCH_ROWS) continue;
    yield batch;
    batch = empty();
  }
  yield batch;
}

export const readBatch = (batch: Batch, fields: Field[], tools: TaskTools): Promise<string> =>
  tools.load(
    [batch],
    fields.map(({ type }) => type),
  );

export const isRow = (record: unknown): record is object =>
  typeof record === 'object' &&
  record !== null &&
  !(record instanceof Date || record instanceof Uint8Array || record instanceof Map);

/**
 * Converts a user's record: an object, an array of the columns' values, or the value of the only column. If the schema
 * was `sampled`, a property that it lacks is an error, since nobody chose to leave that out.
 */
export function rowConverter(all: Field[], zone: string, sampled: boolean): (record: unknown) => Value[] {
  const convert = fromJs(structOf(all), zone, 'A row');
  const names = new Set(all.map(({ name }) => name));
  return (record) => {
    const unknown =
      sampled && isRow(record) && !Array.isArray(record) && Object.keys(record).find((name) => !names.has(name));
    if (unknown)
      throw new SqlError(
        'VALUE_NOT_OF_TYPE',
        `A row has \`${unknown}\`, which the first rows lack. Give createDataFrame a schema.`,
      );
    return convert(isRow(record) ? record : [record]) as Value[];
  };
}

export function readRecords(
  sampled: boolean,
  part: { all: Field[]; places: number[] },
  fields: Field[],
  tools: TaskTools,
  records: Iterable<unknown>,
): Promise<string> {
  const convert = rowConverter(part.all, tools.zone, sampled);
  function* rows() {
    for (const record of records) yield convert(record);
  }
  return tools.load(
    inBatches(rows(), part.places),
    fields.map(({ type }) => type),
  );
}

/** The records are those of an exchange with one partition. */
export async function readCached(
  part: { all: Field[]; places: number[] },
  _fields: Field[],
  _tools: TaskTools,
  records: Iterable<unknown>,
): Promise<string> {
  const rows = readExchange(
    records,
    part.all.map(({ type }) => type),
  );
  return `SELECT ${part.places.map((place, i) => `f${place} AS f${i}`).join(', ') || 'true'} FROM (${rows})`;
}
