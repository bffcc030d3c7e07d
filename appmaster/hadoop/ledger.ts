import { plainDiagnostics } from '../../protocol/hadoop/diagnostics.ts';
import { hostPort } from '../../protocol/listen.ts';
import type { Ask, ContainerExit, Grant } from '../../protocol/messages/internal.ts';
import { formatResources } from '../../protocol/resources.ts';
import type { Position } from '../cluster-link.ts';
import { type Allocation, type ResourceRequest, Token } from './yarn-protocols.ts';

/**
 * The AM states its whole position, and Hadoop takes changes: this keeps the books between them. It does no I/O.
 * An ask's id is its priority.
 */
export class Ledger {
  /** Containers received so far, by ask. */
  private readonly received = new Map<number, number>();
  /** What the RM has yet to grant, as far as we know. Repeating a count that it has since lowered would get too many. */
  private readonly outstanding = new Map<number, number>();
  private readonly released = new Set<string>();
  /** Every container that we were granted, and whether it has exited. A restarted RM may repeat either piece of news. */
  private readonly hasExited = new Map<string, boolean>();

  /** What the RM has not been told yet. From now on it counts as told. */
  changes({ asks, release }: Position): { asks: ResourceRequest[]; release: string[] } {
    const changed = asks.filter((ask) => this.missing(ask) !== (this.outstanding.get(ask.id) ?? 0));
    for (const ask of changed) this.outstanding.set(ask.id, this.missing(ask));
    const fresh = release.filter((id) => !this.released.has(id));
    for (const id of fresh) this.released.add(id);
    return {
      asks: changed.map((ask) => ({
        priority: { value: ask.id },
        place: '*',
        resources: ask.resources,
        count: this.missing(ask),
      })),
      release: fresh,
    };
  }

  /** The RM has restarted, and knows of no ask or release. */
  forgetWhatWasTold(): void {
    this.outstanding.clear();
    this.released.clear();
  }

  /** What is new in a reply. */
  enter(reply: Pick<Allocation, 'granted' | 'exited'>): { granted: Grant[]; exited: ContainerExit[] } {
    const granted: Grant[] = [];
    for (const { id, priority, node, nodeHttpAddress, resources, token } of reply.granted) {
      if (this.hasExited.has(id)) continue;
      const askId = priority.value;
      this.hasExited.set(id, false);
      this.received.set(askId, (this.received.get(askId) ?? 0) + 1);
      // It may have granted these before it read our last count, which then still stands. So the count is in doubt.
      this.outstanding.set(askId, Number.NaN);
      const proof = Buffer.from(Token.encode(token)).toString('base64');
      granted.push({ id, askId, nodeId: hostPort(node), nodeHttpAddress, resources, token: proof });
    }
    const exited: ContainerExit[] = [];
    for (const { id, exitStatus, diagnostics } of reply.exited) {
      if (this.hasExited.get(id) === true) continue;
      // The RM took it back before we heard of it, and counts it as granted.
      if (!this.hasExited.has(id)) for (const askId of this.outstanding.keys()) this.outstanding.set(askId, Number.NaN);
      else exited.push({ id, exitStatus, diagnostics: plainDiagnostics(diagnostics) });
      this.hasExited.set(id, true);
      this.released.delete(id);
    }
    return { granted, exited };
  }

  /** The first ask that is not yet granted in full. */
  unmet({ asks }: Position): Ask | undefined {
    return asks.find((ask) => this.missing(ask) > 0);
  }

  private missing({ id, total }: Ask): number {
    return Math.max(0, total - (this.received.get(id) ?? 0));
  }
}

/** Hadoop gives no reason for a wait, but the room that it reports for the application tells them apart. */
export function whyWaiting({ resources }: Ask, queue: string, { headroom, nodes }: Allocation): string {
  const size = formatResources(resources);
  if (nodes === 0) return 'The cluster has no active node.';
  return headroom.memory < resources.memory
    ? `Queue ${queue} has no room for another container of ${size}: the cluster is full, or the queue or this user is at its limit.`
    : `Queue ${queue} has room, but no node has ${size} free yet.`;
}

export function preemptionNotice({ preemption: { certain, negotiable } }: Allocation): string {
  const ids = [...certain.containers, ...negotiable.containers].map(({ id }) => id).sort();
  return ids.length > 0 ? `${ids.join(', ')} will be preempted, to give another queue its share.` : '';
}
