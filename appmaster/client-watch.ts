import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, messageOf } from '../protocol/errors.ts';
import { type Address, hostPort } from '../protocol/listen.ts';
import type { Verdict } from '../protocol/messages/application.ts';

const CONNECT_MS = 30_000;
const AGAIN_MS = 100;

/**
 * Resolves when a client-mode driver that has not yet greeted its AM never will. It holds a silent connection to the
 * driver's port, which the kernel accepts even while the driver's thread is blocked, and breaks when the process dies.
 */
export async function clientGone(address: Address, greeted: AbortSignal): Promise<Verdict | undefined> {
  while (!greeted.aborted) {
    const socket = connect({ ...address, keepAlive: true, timeout: CONNECT_MS, signal: greeted });
    socket.on('error', () => {}).once('timeout', () => socket.destroy(new Error('it does not answer')));
    try {
      await once(socket, 'connect');
    } catch (error) {
      if (greeted.aborted) break;
      const advice = 'spark.driver.host must be an address of its machine that the nodes can reach.';
      return codeOf(error) === 'ECONNREFUSED'
        ? {
            finalStatus: 'KILLED',
            diagnostics: `The client went away: nothing listens at ${hostPort(address)}. If it still runs, ${advice}`,
          }
        : {
            finalStatus: 'FAILED',
            diagnostics: `Cannot reach the driver at ${hostPort(address)}: ${messageOf(error)}. ${advice}`,
          };
    }
    await new Promise((resolve) => socket.setTimeout(0).resume().once('close', resolve));
    await delay(AGAIN_MS);
  }
  return undefined;
}
