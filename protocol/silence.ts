import type { Socket } from 'node:net';

const CHECKS = 4;

export interface Patience {
  /** How long the connection may take to open. By default, as long as any other silence. */
  connectMs?: number;
  silenceMs: number;
}

/**
 * Calls `giveUp` when no byte has moved on `socket` for too long, and gives the function that ends the watch.
 *
 * A socket's own timeout fires before the I/O that waits behind it, so after our thread was blocked or starved it blames
 * a peer that has long answered. Here silence is counted in checks with I/O between them, and a stall costs only one.
 */
export function watchSilence(socket: Socket, patience: Patience, giveUp: () => void): () => void {
  const { silenceMs, connectMs = silenceMs } = patience;
  let timer: NodeJS.Timeout | undefined;
  const moved = () => socket.bytesRead + socket.bytesWritten - socket.writableLength;
  /** HTTP pauses the socket of a reply whose reader is behind. */
  const isHeldBack = () => socket.isPaused() && socket.listenerCount('readable') === 0;
  const watch = (ms: number) => {
    let [seen, silentChecks] = [moved(), 0];
    clearInterval(timer);
    timer = setInterval(() => {
      silentChecks = moved() === seen && !isHeldBack() ? silentChecks + 1 : 0;
      seen = moved();
      if (silentChecks < CHECKS) return;
      stop();
      giveUp();
    }, ms / CHECKS).unref();
  };
  const connected = () => watch(silenceMs);
  const stop = () => {
    clearInterval(timer);
    socket.off('connect', connected).off('close', stop);
  };
  socket.once('connect', connected).once('close', stop);
  watch(socket.connecting ? connectMs : silenceMs);
  return stop;
}
