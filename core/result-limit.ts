import { SpindleError } from '../protocol/errors.ts';
import { formatBytes } from '../protocol/units.ts';

export const resultTooLarge = (limit: number): SpindleError =>
  new SpindleError(
    'RESULT_TOO_LARGE',
    `The result is larger than spark.driver.maxResultSize (${formatBytes(limit)}). Save it with saveAsTextFile, read it with toLocalIterator or take, or raise that setting.`,
  );
