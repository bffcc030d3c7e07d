import { setTimeout as delay } from 'node:timers/promises';
import { codeOf } from '../errors.ts';

const FIRST_RETRY_MS = 50;
const LAST_RETRY_MS = 1_000;

/**
 * The client's side of a long poll in which each request states the client's whole position. `speak` sends one at
 * once, and the server answers the one before it. Replies to overtaken requests are dropped: the next reply repeats
 * whatever was not acknowledged. An unreachable server is retried for as long as the conversation lasts.
 */
export class Conversation<Reply> {
  private turn = 0;
  private scheduled = false;
  private readonly ended = new AbortController();

  constructor(
    private readonly party: {
      /** `turn` rises with every request, so that the server can drop one that arrives late. */
      ask(turn: number, signal: AbortSignal): Promise<Reply>;
      hear(reply: Reply): void;
      /** The server refused. Resolve to go on, or call `end`. */
      refused(error: unknown): Promise<void> | void;
    },
  ) {}

  speak(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    queueMicrotask(() => {
      this.scheduled = false;
      void this.converse(++this.turn);
    });
  }

  end(): void {
    this.ended.abort();
  }

  private async converse(turn: number): Promise<void> {
    const { signal } = this.ended;
    const current = () => turn === this.turn && !signal.aborted;
    for (let pause = FIRST_RETRY_MS; current(); pause = Math.min(2 * pause, LAST_RETRY_MS)) {
      let reply: Reply;
      try {
        reply = await this.party.ask(turn, AbortSignal.any([signal]));
      } catch (error) {
        if (current() && codeOf(error) !== 'UNREACHABLE') await this.party.refused(error);
        if (current()) await delay(pause);
        continue;
      }
      if (!current()) return;
      this.party.hear(reply);
      this.speak();
      return;
    }
  }
}
