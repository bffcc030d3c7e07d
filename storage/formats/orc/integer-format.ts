/** The vocabulary of ORC's second run-length encoding for integers. */

export const MAX_RUN = 512;

/** The top two bits of a run's first byte. */
export const RUN = { shortRepeat: 0, direct: 1, patchedBase: 2, delta: 3 } as const;

/** Bit widths by their 5-bit codes. */
export const WIDTHS = [...Array.from({ length: 24 }, (_, index) => index + 1), 26, 28, 30, 32, 40, 48, 56, 64];
