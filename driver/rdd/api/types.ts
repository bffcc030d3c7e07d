/** Any value. Naming `[]` among them makes TypeScript take `[word, 1]` for a pair rather than for a list. */
// biome-ignore lint/complexity/noBannedTypes: every value but null and undefined is meant
export type Value = {} | null | undefined | [];

export type Pair<K, V> = readonly [key: K, value: V];

/** `number` for `1`, so that the values of `[word, 1] as const` can be added. */
export type Widen<V> = V extends number
  ? number
  : V extends string
    ? string
    : V extends bigint
      ? bigint
      : V extends boolean
        ? boolean
        : V;

/** What a function of a partition may return. */
export type Records<U> = Iterable<U> | AsyncIterable<U> | PromiseLike<Iterable<U> | AsyncIterable<U>>;
