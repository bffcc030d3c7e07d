import { connect } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf } from '../protocol/errors.ts';
import { parseHostPort } from '../protocol/listen.ts';
import type { ClusterNode } from './core/model.ts';
import { removeNode } from './core/nodes.ts';
import type { Service } from './service.ts';

/** A node that lives speaks again within this time, and one that is stopping has said so. */
const GRACE_MS = 1_500;
const CONNECT_MS = 2_000;

/**
 * Looks whether a NodeManager that should be speaking is dead. If its machine refuses the connection it is, and its
 * containers died with it, so their work can start again now and not a minute later. Silence proves nothing.
 */
export async function probeNode(service: Service, node: ClusterNode): Promise<void> {
  const { turn, room } = node;
  const isUnheard = () => !service.isClosed && service.state.nodes.get(room.id) === node && node.turn === turn;
  await delay(GRACE_MS, undefined, { ref: false });
  if (!isUnheard()) return;
  const refused = await new Promise<boolean>((resolve) => {
    const socket = connect({ ...parseHostPort(room.id), timeout: CONNECT_MS }).unref();
    const done = (error?: Error) => {
      socket.destroy();
      resolve(codeOf(error) === 'ECONNREFUSED');
    };
    socket.once('connect', done).once('timeout', done).once('error', done);
  });
  if (!refused || !isUnheard()) return;
  // A failure to store it is retried, and logged, by the clock.
  await service.apply((state, now) => removeNode(state, node, 'LOST', 'died', now)).catch(() => {});
}
