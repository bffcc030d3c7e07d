import type { HttpClient } from '../../protocol/http/client.ts';
import { SPINDLE_API } from '../../protocol/yarn.ts';
import { listLogs, readLog } from './files.ts';

export const SHIP_INTERVAL_MS = 2_000;

interface Shipment {
  folder: string;
  /** Bytes of each file that the RM has. Infinity once it wants no more. */
  sent: Map<string, number>;
  closed: boolean;
  underway: Promise<void>;
}

/** Sends the RM what containers add to their logs, as they run, so that the logs outlive this node. */
export class LogShipper {
  /** As the RM said at registration. */
  enabled = false;
  private readonly shipments = new Map<string, Shipment>();

  constructor(private readonly rm: HttpClient) {}

  open(id: string, folder: string): void {
    if (this.enabled) this.shipments.set(id, { folder, sent: new Map(), closed: false, underway: Promise.resolve() });
  }

  /** Sends the rest. What cannot be sent now is tried again by `shipAll`. Never rejects. */
  async close(id: string): Promise<void> {
    const shipment = this.shipments.get(id);
    if (!shipment) return;
    shipment.closed = true;
    await this.ship(id, shipment).catch(() => {});
  }

  async shipAll(): Promise<void> {
    const outcomes = await Promise.allSettled([...this.shipments].map(([id, shipment]) => this.ship(id, shipment)));
    const failure = outcomes.find((outcome) => outcome.status === 'rejected');
    if (failure) throw failure.reason;
  }

  private ship(id: string, shipment: Shipment): Promise<void> {
    const send = async () => {
      const { folder, sent, closed } = shipment;
      for (const { fileName, fileSize } of await listLogs(folder)) {
        let offset = sent.get(fileName) ?? 0;
        for await (const upload of offset < fileSize ? readLog(folder, fileName, offset) : []) {
          const route = `${SPINDLE_API}/containers/${id}/logs/${fileName}?offset=${offset}`;
          const { full } = await this.rm.json<{ full: boolean }>('PUT', route, { upload });
          sent.set(fileName, (offset = full ? Infinity : offset + upload.length));
          if (offset >= fileSize) break;
        }
      }
      if (closed) this.shipments.delete(id);
    };
    return (shipment.underway = shipment.underway.then(send, send));
  }
}
