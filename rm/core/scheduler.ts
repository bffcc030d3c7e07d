import { add, fits, formatResources, NO_RESOURCES, type Resources, subtract } from '../../protocol/resources.ts';

export interface SchedulerNode {
  readonly id: string;
  readonly capacity: Resources;
  /** Never more than `capacity`. */
  used: Resources;
}

/** A standing request for containers of one size. */
interface Demand {
  resources: Resources;
  total: number;
  granted: number;
  /** Containers granted on each node, so that they can be spread. */
  placed: Map<string, number>;
}

export interface Placement {
  applicationId: string;
  askId: number;
  nodeId: string;
  resources: Resources;
}

export type Obstacle = { kind: 'no-nodes' } | { kind: 'no-room'; ask: Resources; mostFree: Resources; nodeId: string };

export function explain(obstacle: Obstacle): string {
  if (obstacle.kind === 'no-nodes') return 'The cluster has no nodes. Start one with `spindle nodemanager --rm URL`.';
  const { ask, mostFree, nodeId } = obstacle;
  return (
    `No node has ${formatResources(ask)} free; the emptiest, ${nodeId}, has ${formatResources(mostFree)}. ` +
    'Wait for containers to end, ask for less, or add a node.'
  );
}

/** Decides which node each wanted container goes to. Applications are served in the order of their first ask. */
export class Scheduler {
  readonly queues: readonly string[] = ['default'];
  readonly nodes = new Map<string, SchedulerNode>();
  private readonly demands = new Map<string, Map<number, Demand>>();

  addNode(id: string, capacity: Resources): void {
    this.nodes.set(id, { id, capacity, used: NO_RESOURCES });
  }

  removeNode(id: string): void {
    this.nodes.delete(id);
  }

  /** The largest memory and the largest core count of any node. */
  maximum(): Resources {
    const capacities = [...this.nodes.values()].map((node) => node.capacity);
    return {
      memory: Math.max(0, ...capacities.map(({ memory }) => memory)),
      vCores: Math.max(0, ...capacities.map(({ vCores }) => vCores)),
    };
  }

  /** False when there are nodes, and `ask` is too large for every one. */
  couldFit(ask: Resources): boolean {
    return this.nodes.size === 0 || [...this.nodes.values()].some((node) => fits(ask, node.capacity));
  }

  ask(applicationId: string, askId: number, resources: Resources, total: number): void {
    const asks = this.demands.get(applicationId) ?? new Map<number, Demand>();
    const known = asks.get(askId);
    if (known) known.total = total;
    else asks.set(askId, { resources, total, granted: 0, placed: new Map() });
    this.demands.set(applicationId, asks);
  }

  withdraw(applicationId: string): void {
    this.demands.delete(applicationId);
  }

  free(nodeId: string, resources: Resources): void {
    const node = this.nodes.get(nodeId);
    if (node) node.used = subtract(node.used, resources);
  }

  /** Grants all that fits now. */
  schedule(): Placement[] {
    const placements: Placement[] = [];
    for (const [applicationId, asks] of this.demands) {
      for (const [askId, demand] of asks) {
        while (demand.granted < demand.total) {
          const node = this.bestNode(demand);
          if (!node) break;
          node.used = add(node.used, demand.resources);
          demand.granted += 1;
          demand.placed.set(node.id, (demand.placed.get(node.id) ?? 0) + 1);
          placements.push({ applicationId, askId, nodeId: node.id, resources: demand.resources });
        }
      }
    }
    return placements;
  }

  /** Why the application's next container is not granted, or undefined if it wants none. */
  obstacle(applicationId: string): Obstacle | undefined {
    const unmet = [...(this.demands.get(applicationId)?.values() ?? [])].find(({ granted, total }) => granted < total);
    if (!unmet) return undefined;
    const [emptiest] = [...this.nodes.values()].sort((a, b) => room(b).memory - room(a).memory);
    if (!emptiest) return { kind: 'no-nodes' };
    return { kind: 'no-room', ask: unmet.resources, mostFree: room(emptiest), nodeId: emptiest.id };
  }

  /** Of the nodes with room, the one with the fewest of this demand's containers, then the most free memory. */
  private bestNode({ resources, placed }: Demand): SchedulerNode | undefined {
    const share = (node: SchedulerNode) => placed.get(node.id) ?? 0;
    return [...this.nodes.values()]
      .filter((node) => fits(resources, room(node)))
      .sort((a, b) => share(a) - share(b) || room(b).memory - room(a).memory)[0];
  }
}

const room = (node: SchedulerNode): Resources => subtract(node.capacity, node.used);
