import { setTimeout as delay } from 'node:timers/promises';
import { connectChannel } from '../../../protocol/channel.ts';
import type { LogReply, LogRequest } from '../../../protocol/hadoop/driver-logs.ts';
import { parseHostPort } from '../../../protocol/listen.ts';
import type { OutputReader } from '../resource-manager.ts';

/** A firewall may drop the attempt without a word. */
const CONNECT_MS = 3_000;

/** Copies what the AM serves of its driver's output, and moves `offsets` on. Resolves to whether that was all of it. */
export async function copyFromMaster(address: string, offsets: LogRequest, reader: OutputReader): Promise<boolean> {
  const { secret, files, signal, take } = reader;
  const connecting = connectChannel<LogReply, LogRequest>(parseHostPort(address), secret, 'ApplicationMaster').catch(
    () => undefined,
  );
  const channel = await Promise.race([connecting, delay(CONNECT_MS, undefined, { ref: false })]);
  if (!channel) {
    void connecting.then((late) => late?.close());
    return false;
  }

  let deliver: (reply: LogReply | undefined) => void = () => {};
  const closed = new Promise<undefined>((resolve) => {
    channel.receive(
      (reply) => deliver(reply),
      () => resolve(undefined),
    );
    signal.addEventListener('abort', () => resolve(undefined));
  });
  let isClosed = false;
  void closed.then(() => {
    isClosed = true;
    deliver(undefined);
  });
  try {
    while (!isClosed) {
      const reply = await new Promise<LogReply | undefined>((resolve) => {
        deliver = resolve;
        channel.send(offsets);
      });
      for (const { file, bytes } of reply?.chunks ?? []) {
        offsets[file] += bytes.length;
        if (bytes.length > 0 && files.includes(file)) await take(file, bytes);
      }
      if (reply?.complete) return true;
    }
    return false;
  } finally {
    channel.close();
  }
}
