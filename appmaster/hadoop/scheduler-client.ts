import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, messageOf } from '../../protocol/errors.ts';
import type { Token } from '../../protocol/hadoop/credentials.ts';
import { IpcConnection, IpcError, type Method } from './ipc.ts';
import { SCHEDULER_PROTOCOL } from './yarn-protocols.ts';

const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 1_000;
/** YARN's default for `yarn.resourcemanager.connect.max-wait.ms`. */
const MAX_OUTAGE_MS = 15 * 60_000;

const isOutage = (error: unknown) =>
  codeOf(error) === 'UNREACHABLE' ||
  (error instanceof IpcError && ['StandbyException', 'RetriableException'].includes(error.exception));

/** Calls whichever ResourceManager is active, one call at a time. Its calls are all safe to repeat, and it repeats them. */
export class SchedulerClient {
  private connection: IpcConnection | undefined;
  private current = 0;

  constructor(
    private readonly addresses: readonly string[],
    /** Only a new connection shows it. The RM replaces it once a day. */
    public token: Token,
    private readonly log: (message: string) => void,
  ) {}

  async call<Request, Reply>(method: Method<Request, Reply>, request: Request): Promise<Reply> {
    const deadline = Date.now() + MAX_OUTAGE_MS;
    for (let failures = 1; ; failures++) {
      const endpoint = { address: this.addresses[this.current], who: 'ResourceManager', protocol: SCHEDULER_PROTOCOL };
      try {
        if (!this.connection?.isOpen) this.connection = await IpcConnection.open(endpoint, this.token);
        return await this.connection.call(method, request);
      } catch (error) {
        if (!isOutage(error) || Date.now() > deadline) throw error;
        if (failures <= this.addresses.length) this.log(`${messageOf(error)} Trying again.`);
      }
      this.connection?.close();
      this.current = (this.current + 1) % this.addresses.length;
      if (failures % this.addresses.length === 0) await delay(Math.min(LAST_RETRY_MS, FIRST_RETRY_MS * failures));
    }
  }
}
