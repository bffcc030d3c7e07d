/** Works out which containers must go so that others can start. It changes nothing. */
import { add, fits, NO_RESOURCES, type Resources, subtract } from '../../protocol/resources.ts';
import type { Ledger } from './ledger.ts';
import { Masters, policyObstacle } from './limits.ts';
import { type Holding, MASTER_ASK, type SchedulerNode, type Tenant, wantsFirstExecutor } from './model.ts';
import type { Queue } from './queues.ts';

/** Bounds the work of one round. The next round takes up the rest. */
const MAX_CLAIMS = 100;
const A_LITTLE: Resources = { memory: 1, vCores: 1 };

/** What nodes and queues would hold, once those that are leaving have left and the plan is carried out. */
class Forecast {
  private readonly usage = new Map<SchedulerNode | Queue, Resources>();

  constructor(private readonly base?: Forecast) {}

  of(place: SchedulerNode | Queue): Resources {
    return this.usage.get(place) ?? this.base?.of(place) ?? place.used;
  }

  change({ node, tenant, resources }: Pick<Holding, 'node' | 'tenant' | 'resources'>, how: typeof add): void {
    for (const place of [node, ...tenant.queue.lineage]) this.usage.set(place, how(this.of(place), resources));
  }
}

/**
 * The containers to take so that each queue gets its guarantee, with the application that each is taken for. Only a queue
 * that is over its guarantee gives, and only one that stays within its own takes, so nothing is taken back and forth.
 * Those `noticed` already are preferred, which keeps the plan steady from round to round.
 */
export function planPreemption(ledger: Ledger, noticed: (holding: Holding) => boolean): Map<Holding, Tenant> {
  const plan = new Map<Holding, Tenant>();
  const { leaves } = ledger.queues;
  const claimants = leaves.filter(({ line, used, guarantee }) =>
    line.some(({ next }) => next && fits(add(used, next.resources), guarantee)),
  );
  const donors = new Set(leaves.filter((leaf) => leaf.spec.preemptable && !fits(leaf.used, leaf.guarantee)));
  if (claimants.length === 0 || donors.size === 0) return plan;

  const forecast = new Forecast();
  const holdings = ledger.holdings();
  for (const holding of holdings) if (holding.leaving) forecast.change(holding, subtract);
  const candidates = candidatesByNode(
    holdings.filter(({ tenant, leaving, node }) => donors.has(tenant.queue) && !leaving && node.open),
    noticed,
  );

  // Most nodes of a contested cluster are full, and need not be looked at again for each claim.
  const roomy = new Set(
    [...ledger.pool.nodes.values()].filter(
      (node) => node.open && fits(add(forecast.of(node), A_LITTLE), node.capacity),
    ),
  );

  let claims = 0;
  for (const leaf of claimants) {
    const unplaceable: Resources[] = [];
    for (const tenant of leaf.line) {
      const { next } = tenant;
      if (!next || policyObstacle(tenant, next.askId, next.resources)) continue;
      const { resources } = next;
      const isWelcome = (node: SchedulerNode) =>
        next.askId !== MASTER_ASK || !tenant.need || !new Masters(ledger).strandedBy({ tenant, node, resources });
      for (let count = next.granted; count < next.total && claims < MAX_CLAIMS; count++) {
        if (!fits(add(forecast.of(leaf), resources), leaf.guarantee)) break;
        if (unplaceable.some((size) => fits(size, resources))) break;
        const room = makeRoom(roomy, forecast, candidates, { tenant, resources, isWelcome });
        if (!room) {
          unplaceable.push(resources);
          break;
        }
        claims += 1;
        roomy.add(room.node);
        for (const victim of room.victims) {
          plan.set(victim, tenant);
          candidates.get(room.node)?.delete(victim);
          forecast.change(victim, subtract);
        }
        forecast.change({ node: room.node, tenant, resources }, add);
      }
      // Whether a second AM may start is known only once the first has.
      if (next.askId === MASTER_ASK) unplaceable.push(resources);
    }
  }
  return plan;
}

const isMaster = ({ askId }: Holding) => askId === MASTER_ASK;

/** In the order in which they are given up: AMs last, and the youngest first, since it loses the least work. */
function candidatesByNode(all: Holding[], noticed: (holding: Holding) => boolean): Map<SchedulerNode, Set<Holding>> {
  const holdings = all
    .map((holding) => ({ holding, rank: 2 * Number(isMaster(holding)) + Number(!noticed(holding)) }))
    .sort((a, b) => a.rank - b.rank || b.holding.serial - a.holding.serial);
  const byNode = new Map<SchedulerNode, Set<Holding>>();
  for (const { holding } of holdings) byNode.set(holding.node, (byNode.get(holding.node) ?? new Set()).add(holding));
  return byNode;
}

interface Claim {
  tenant: Tenant;
  resources: Resources;
  isWelcome(node: SchedulerNode): boolean;
}

function makeRoom(
  roomy: Set<SchedulerNode>,
  forecast: Forecast,
  candidates: Map<SchedulerNode, Set<Holding>>,
  { tenant, resources, isWelcome }: Claim,
): { node: SchedulerNode; victims: Holding[] } | undefined {
  const { lineage } = tenant.queue;
  const fullQueue = (trial: Forecast) =>
    lineage.find((queue) => queue.capped && !fits(add(trial.of(queue), resources), queue.maximum));
  const hasRoom = (trial: Forecast, node: SchedulerNode) => fits(add(trial.of(node), resources), node.capacity);

  if (!fullQueue(forecast)) {
    for (const node of roomy) if (hasRoom(forecast, node) && isWelcome(node)) return { node, victims: [] };
  }
  for (const takingMasters of [false, true]) {
    for (const [node, holdings] of candidates) {
      const trial = new Forecast(forecast);
      const victims: Holding[] = [];
      for (const holding of holdings) {
        const theirs = holding.tenant.queue.lineage;
        const full = fullQueue(trial);
        const helps = !hasRoom(trial, node) || (full && theirs.includes(full));
        const borrowed = theirs.every((queue) => lineage.includes(queue) || !fits(trial.of(queue), queue.guarantee));
        if (!helps || !borrowed || (isMaster(holding) && !takingMasters)) continue;
        victims.push(holding);
        trial.change(holding, subtract);
      }
      if (hasRoom(trial, node) && !fullQueue(trial) && isWelcome(node)) return { node, victims };
    }
  }
  return undefined;
}

/**
 * The AM to restart when AMs that all wait for a first executor hold the room that it needs. Admission prevents this,
 * except after the cluster has shrunk or when an application did not say how large its executors are.
 */
export function deadlockedMaster(ledger: Ledger): Holding | undefined {
  let held = NO_RESOURCES;
  let youngest: Holding | undefined;
  for (const tenant of ledger.running) {
    if (!tenant.master || tenant.master.leaving || !wantsFirstExecutor(tenant)) return undefined;
    held = add(held, tenant.master.resources);
    if (tenant.master.serial > (youngest?.serial ?? 0)) youngest = tenant.master;
  }
  const nothingElseRuns = fits(ledger.queues.root.used, held);
  return nothingElseRuns && new Masters(ledger).strandedBy() ? youngest : undefined;
}
