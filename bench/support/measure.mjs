export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Gives what `work` gave, and the seconds that it took. */
export async function timed(work) {
  const started = performance.now();
  const result = await work();
  return { result, seconds: (performance.now() - started) / 1000 };
}

/** Runs the contenders in turn, `rounds` times, so that a slow spell of the machine falls on all. Gives each one's results. */
export async function interleaved(contenders, rounds = 3) {
  const results = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of Object.entries(contenders)) results[name].push(await run(round));
  }
  return results;
}
