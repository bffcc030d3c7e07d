import { holdingProcess } from '../../driver/process/ending.ts';

/**
 * Runs commands one at a time, in the order given, with nobody having to await them. After a failure, the commands that
 * follow fail with it until the program has been told, as they would not have run had the failure been thrown at once.
 */
export class CommandQueue {
  private last: Promise<unknown> = Promise.resolve();
  private waiting = 0;
  private untold: { error: unknown } | undefined;

  /** `outcome` gives the command's result, and counts as telling the program of its failure. */
  add<T>(command: () => Promise<T> | T): { outcome(): Promise<T> } {
    this.waiting++;
    const done = this.last
      .then(() => {
        if (this.untold) throw this.untold.error;
        return holdingProcess(async () => command());
      })
      .finally(() => this.waiting--);
    this.last = done.catch((error) => {
      if (!this.untold) process.once('beforeExit', this.tell);
      this.untold = { error };
    });
    const { last } = this;
    return {
      outcome: () =>
        done.catch(async (error) => {
          await last;
          if (this.untold?.error === error) this.forget();
          throw error;
        }),
    };
  }

  /** For a change that takes no time: it is made at once if nothing is ahead of it. */
  soon(change: () => void): void {
    if (this.waiting === 0) change();
    else this.add(change);
  }

  /** What `look` sees once the commands so far have run, and before any later one does. */
  inTurn<T>(look: () => T): Promise<T> {
    return this.waiting === 0 ? Promise.resolve(look()) : this.last.then(look);
  }

  /** Waits for the commands so far, and throws a failure that nobody has been told of. */
  settled(): Promise<void> {
    return this.last.then(this.tell);
  }

  private readonly tell = (): void => {
    const { untold } = this;
    this.forget();
    if (untold) throw untold.error;
  };

  private forget(): void {
    this.untold = undefined;
    process.off('beforeExit', this.tell);
  }
}
