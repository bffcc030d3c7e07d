/** The longest that a server holds a long poll. It doubles as the heartbeat interval of nodes and AMs. */
export const POLL_MS = 5_000;

/** What a client allows a long poll before it gives the server up. */
export const POLL_TIMEOUT_MS = 3 * POLL_MS;

/** Requests that are held open until there is news about their subject. */
export class Waiters {
  private readonly bySubject = new Map<string, Set<() => void>>();

  /** Resolves at the next `wake(subject)`, or after `ms`. */
  wait(subject: string, ms = POLL_MS): Promise<void> {
    return new Promise((resolve) => {
      const waiting = this.bySubject.get(subject) ?? new Set();
      const done = () => {
        clearTimeout(timer);
        waiting.delete(done);
        if (waiting.size === 0) this.bySubject.delete(subject);
        resolve();
      };
      const timer = setTimeout(done, ms).unref();
      this.bySubject.set(subject, waiting.add(done));
    });
  }

  wake(subject: string): void {
    for (const done of [...(this.bySubject.get(subject) ?? [])]) done();
  }
}
