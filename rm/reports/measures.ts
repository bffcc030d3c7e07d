import type { Measure } from '../../protocol/http/prometheus.ts';
import { NodeState } from '../../protocol/messages/reports.ts';
import type { Resources } from '../../protocol/resources.ts';
import { MB } from '../../protocol/units.ts';
import type { State } from '../core/state.ts';
import type { Queue } from '../scheduler/queues.ts';
import { stateOf } from './applications.ts';
import { allNodes, nodeReport } from './cluster.ts';
import { pendingIn } from './queues.ts';

const countsOf = (names: readonly string[], found: string[]) =>
  Object.fromEntries(names.map((name) => [name, found.filter((each) => each === name).length]));

/** What the RM tells Prometheus. The queue `root` is the whole cluster. */
export function measuresOf(state: State): Measure[] {
  const byQueue = (name: string, help: string, of: (queue: Queue) => number): Measure => ({
    name: `queue_${name}`,
    help,
    label: 'queue',
    read: () => Object.fromEntries([...state.ledger.queues.all].map(([path, queue]) => [path, of(queue)])),
  });
  const amounts = (name: string, help: string, of: (queue: Queue) => Resources) => [
    byQueue(`${name}_memory_bytes`, `Memory ${help}.`, (queue) => of(queue).memory * MB),
    byQueue(`${name}_cores`, `Cores ${help}.`, (queue) => of(queue).vCores),
  ];
  return [
    {
      name: 'applications',
      help: 'Applications that the RM remembers.',
      label: 'state',
      read: () =>
        countsOf(
          ['ACCEPTED', 'RUNNING', 'FINISHED', 'FAILED', 'KILLED'],
          [...state.applications.values()].map(stateOf),
        ),
    },
    {
      name: 'nodes',
      help: 'Nodes that the RM remembers.',
      label: 'state',
      read: () =>
        countsOf(
          NodeState.options,
          allNodes(state).map((node) => nodeReport(node).state),
        ),
    },
    byQueue('applications', 'Applications that run or wait.', (queue) => queue.applications),
    byQueue('containers', 'Containers that are granted.', (queue) => queue.containers),
    byQueue('pending_containers', 'Containers that are waited for.', (queue) => pendingIn(queue).containers),
    ...amounts('used', 'that containers hold', (queue) => queue.used),
    ...amounts('pending', 'waited for', (queue) => pendingIn(queue).resources),
    ...amounts('guaranteed', 'guaranteed', (queue) => queue.guarantee),
    ...amounts('maximum', 'that may be held', (queue) => queue.maximum),
  ];
}
