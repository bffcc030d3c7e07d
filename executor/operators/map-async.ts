import { rowsOf } from '../../core/codec/frames.ts';
import type { Batches } from '../pipeline/flow.ts';

/** Finished results may wait behind a slow one, up to this many for each call that may run. */
const WINDOW = 16;

/** Runs up to `concurrency` calls at once, and gives their results in the order of the input. */
export async function* mapAsync(
  input: Batches,
  fn: (record: unknown) => unknown,
  concurrency: number,
): AsyncGenerator<unknown> {
  const window: { result: Promise<unknown>; done: boolean }[] = [];
  let running = 0;
  let failure: { error: unknown } | undefined;
  let wake = () => {};

  for await (const batch of input) {
    for (const record of rowsOf(batch)) {
      for (;;) {
        if (failure) throw failure.error;
        if (window[0]?.done) yield (window.shift() as (typeof window)[0]).result;
        else if (running < concurrency && window.length < WINDOW * concurrency) break;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
      const call = { result: (async () => fn(record))(), done: false };
      running += 1;
      window.push(call);
      call.result
        .catch((error) => (failure ??= { error }))
        .then(() => {
          running -= 1;
          call.done = true;
          wake();
        });
    }
  }
  for (const { result } of window) yield result;
}
