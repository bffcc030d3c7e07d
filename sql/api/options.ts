export type OptionValue = string | number | boolean | bigint | undefined;
export type GivenOptions = Readonly<Record<string, OptionValue>>;

/** @internal Names of options ignore case. */
export const withOptions = (known: Readonly<Record<string, string>>, given: GivenOptions): Record<string, string> => ({
  ...known,
  ...Object.fromEntries(
    Object.entries(given).flatMap(([name, value]) =>
      value === undefined ? [] : [[name.toLowerCase(), String(value)]],
    ),
  ),
});
