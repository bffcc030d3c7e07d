import { vi } from 'vitest';

/** Waits until `condition` gives something truthy without throwing, and gives that. */
export const until = (condition, timeout = 60_000) =>
  vi.waitFor(
    async () => {
      const value = await condition();
      if (!value) throw new Error(`Still not true: ${condition}`);
      return value;
    },
    { timeout, interval: 25 },
  );
