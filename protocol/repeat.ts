/** Runs `work` every `ms`, never two at once, until the function that it gives is called. */
export function repeat(ms: number, work: () => unknown, failed: (error: unknown) => void): () => void {
  let busy = false;
  const timer = setInterval(
    async () => {
      if (busy) return;
      busy = true;
      try {
        await work();
      } catch (error) {
        failed(error);
      }
      busy = false;
    },
    Math.min(ms, 2 ** 31 - 1),
  ).unref();
  return () => clearInterval(timer);
}
