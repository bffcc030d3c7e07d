import { holdingProcess } from '../../driver/process/ending.ts';

/**
 * Runs commands one at a time, in the order given, with nobody having to await them. After a failure, the commands that
 * follow fail with it until the program has been told, as they would not have run had the failure been thrown at once.
 */
export class CommandQueue {
  private last: Promise<unknown> = Promise.resolve();
  private untold: { error: unknown } | undefined;

  /** `outcome` gives the command's result, and counts as telling the program of its failure. */
  add<T>(command: () => Promise<T> | T): { outcome(): Promise<T> } {
    const done = this.last.then(() => {
      if (this.untold) throw this.untold.error;
      return holdingProcess(async () => command());
    });
    this.last = done.catch((error) => {
      if (!this.untold) process.once('beforeExit', this.tell);
      this.untold = { error };
    });
    const { last } = this;
    return {
      outcome: () =>
        done.catch(async (error) => {
          await last;
          if (this.untold?.error === error) await this.settled().catch(() => {});
          throw error;
        }),
    };
  }

  /** What `look` sees once the commands so far have run, and before any later one does. */
  inTurn<T>(look: () => T): Promise<T> {
    return this.last.then(look);
  }

  /** Waits for the commands so far, and throws a failure that nobody has been told of. */
  settled(): Promise<void> {
    return this.last.then(this.tell);
  }

  private readonly tell = (): void => {
    const { untold } = this;
    this.untold = undefined;
    process.off('beforeExit', this.tell);
    if (untold) throw untold.error;
  };
}
