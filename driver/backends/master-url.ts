import { availableParallelism } from 'node:os';
import { SpindleError } from '../../protocol/errors.ts';

export type Master =
  | { kind: 'local'; threads: number; maxFailures?: number }
  | { kind: 'yarn' }
  | { kind: 'standalone'; addresses: string };

export function parseMaster(text: string): Master {
  if (text === 'yarn') return { kind: 'yarn' };
  const addresses = /^spark:\/\/((?:[^,/\s]+:\d+,?)+)\/?$/.exec(text)?.[1];
  if (addresses) return { kind: 'standalone', addresses };
  const local = /^local(?:\[(\*|[1-9]\d*)(?:\s*,\s*([1-9]\d*))?\])?$/.exec(text);
  if (!local)
    throw new SpindleError(
      'BAD_MASTER',
      `The master is "${text}", but must be local, local[N], local[*], yarn or spark://HOST:PORT.`,
    );
  const [, threads = '1', maxFailures] = local;
  return {
    kind: 'local',
    threads: threads === '*' ? availableParallelism() : Number(threads),
    maxFailures: maxFailures ? Number(maxFailures) : undefined,
  };
}
