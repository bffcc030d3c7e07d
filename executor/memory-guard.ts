import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

export const GUARD_INTERVAL_MS = 20;

/** Shares of the container: above the first, garbage is collected, and above the second, cached data must go too. */
const CROWDED = 0.78;
const FULL = 0.88;
/** Live data may keep the process crowded, so it must grow by this share before the next collection. */
const GROWTH = 0.04;
const DESPERATE = 0.96;

let collect: (() => void) | undefined;

function collectGarbage(): void {
  if (!collect) setFlagsFromString('--expose-gc');
  collect ??= runInNewContext('gc') as () => void;
  collect();
}

/**
 * Keeps an executor inside its container. V8 lets each heap, and the buffers behind it, fill with garbage up to its own
 * limit, and knows nothing of the other threads or the cache. So each thread has a guard that watches the whole process.
 * It never makes a task spill, which would make the order of records depend on timing.
 */
export class MemoryGuard {
  isCrowded = false;
  private checkedAt = 0;
  private lowest = 0;

  /** Without a limit, as on a local master, it does nothing. */
  constructor(private readonly limit: number | undefined) {}

  /** Collects this thread's garbage if the container is crowded. Gives the bytes that should still be freed. */
  check(): number {
    const { limit } = this;
    if (limit === undefined || performance.now() - this.checkedAt < GUARD_INTERVAL_MS) return 0;
    let used = process.memoryUsage.rss();
    this.lowest = Math.min(this.lowest, used);
    if (used > Math.max(CROWDED * limit, Math.min(this.lowest + GROWTH * limit, DESPERATE * limit))) {
      collectGarbage();
      used = this.lowest = process.memoryUsage.rss();
    }
    this.checkedAt = performance.now();
    this.isCrowded = used > CROWDED * limit;
    return Math.max(0, used - FULL * limit);
  }
}
