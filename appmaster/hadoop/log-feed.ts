import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { type Channel, channelServer } from '../../protocol/channel.ts';
import { DRIVER_LOGS, type LogReply, type LogRequest } from '../../protocol/hadoop/driver-logs.ts';
import { listen } from '../../protocol/listen.ts';
import { KB } from '../../protocol/units.ts';

const CHUNK_BYTES = 256 * KB;
const LOOK_MS = 50;
/** How long an AM that has ended stays for a reader that has not come, or has stalled. It can still ask the node. */
const PATIENCE_MS = 3_000;

/** Serves the driver's output, as it is written, to a `submit` that proves the application's secret. */
export class LogFeed {
  private readonly buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  private readonly ended = new AbortController();
  private readonly readerLeft = new AbortController();
  private heardAt = Date.now();

  constructor(
    private readonly secret: string,
    private readonly logDir: string,
  ) {}

  /** Resolves to the port. */
  listen(host: string): Promise<number> {
    const server = channelServer<LogRequest, LogReply>(this.secret, (channel) =>
      channel.receive(
        (request) => this.answer(channel, request).catch(() => channel.close()),
        () => this.readerLeft.abort(),
      ),
    );
    return listen(server, { host, port: 0 });
  }

  /** Call it once the driver has ended. Resolves when the reader has everything, or is not worth waiting for. */
  async drain(): Promise<void> {
    this.ended.abort();
    const { signal } = this.readerLeft;
    while (!signal.aborted && Date.now() < this.heardAt + PATIENCE_MS)
      await delay(this.heardAt + PATIENCE_MS - Date.now(), undefined, { signal }).catch(() => {});
  }

  private async answer(channel: Channel<LogRequest, LogReply>, offsets: LogRequest): Promise<void> {
    const { signal } = this.ended;
    for (;;) {
      this.heardAt = Date.now();
      const chunks = DRIVER_LOGS.map((file) => ({ file, bytes: this.read(file, offsets[file]) }));
      const complete = signal.aborted && chunks.every(({ bytes }) => bytes.length < CHUNK_BYTES);
      if (complete || chunks.some(({ bytes }) => bytes.length > 0)) return channel.send({ chunks, complete });
      await delay(LOOK_MS, undefined, { signal }).catch(() => {});
    }
  }

  private read(file: string, offset: number): Uint8Array {
    const path = join(this.logDir, file);
    if (!existsSync(path)) return new Uint8Array();
    const descriptor = openSync(path, 'r');
    try {
      return new Uint8Array(this.buffer.subarray(0, readSync(descriptor, this.buffer, 0, CHUNK_BYTES, offset)));
    } finally {
      closeSync(descriptor);
    }
  }
}
