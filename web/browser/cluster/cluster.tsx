/** The ResourceManager's pages. Their paths are those of YARN's own. */
import { useData } from '../data.ts';
import { count } from '../format.ts';
import { pathBelow } from '../navigation.ts';
import { Await, Meter, Notice } from '../parts/basics.tsx';
import { Frame } from '../parts/frame.tsx';
import { megabytes, YARN } from './api.ts';
import { ApplicationPage } from './application.tsx';
import { Applications } from './applications.tsx';
import { LogPage } from './logs.tsx';
import { Nodes } from './nodes.tsx';
import { Queues } from './queues.tsx';

type Metrics = Record<
  | `${'allocated' | 'total'}${'MB' | 'VirtualCores'}`
  | `apps${'Running' | 'Pending'}`
  | `${'active' | 'lost' | 'unhealthy'}Nodes`,
  number
>;

function Tile({ label, value, rest, share }: { label: string; value: string; rest: string; share?: [number, number] }) {
  return (
    <div class="panel tile">
      <small>{label}</small>
      <p>
        <b>{value}</b> {rest}
      </p>
      {share && <Meter used={share[0]} of={share[1]} />}
    </div>
  );
}

function Tiles({ allocatedMB, totalMB, allocatedVirtualCores: cores, totalVirtualCores, ...metrics }: Metrics) {
  const troubles = [
    metrics.lostNodes && `${metrics.lostNodes} lost`,
    metrics.unhealthyNodes && `${metrics.unhealthyNodes} unhealthy`,
  ];
  return (
    <div class="columns">
      <Tile
        label="Memory in use"
        value={megabytes(allocatedMB)}
        rest={`of ${megabytes(totalMB)}`}
        share={[allocatedMB, totalMB]}
      />
      <Tile
        label="Cores in use"
        value={count(cores)}
        rest={`of ${count(totalVirtualCores)}`}
        share={[cores, totalVirtualCores]}
      />
      <Tile
        label="Applications"
        value={count(metrics.appsRunning)}
        rest={`running, ${count(metrics.appsPending)} waiting`}
      />
      <Tile
        label="Nodes"
        value={count(metrics.activeNodes)}
        rest={['active', ...troubles].filter(Boolean).join(', ')}
      />
    </div>
  );
}

export function ClusterPages() {
  const metrics = useData<{ clusterMetrics: Metrics }>(`${YARN}/metrics`, true);
  const [, section = 'apps', id, part] = pathBelow('').split('/');
  const tabs = [
    { label: 'Applications', href: 'cluster', isCurrent: section.startsWith('app') },
    { label: 'Queues', href: 'cluster/scheduler', isCurrent: section === 'scheduler' },
    { label: 'Nodes', href: 'cluster/nodes', isCurrent: section === 'nodes' },
  ];
  const isOne = section === 'app' && id !== undefined;
  return (
    <Frame title={isOne ? id : 'Cluster'} home={{ label: 'Cluster', href: 'cluster' }} tabs={tabs}>
      {metrics.data && metrics.error && (
        <Notice tone="bad">The ResourceManager does not answer. This is the last that was seen.</Notice>
      )}
      {isOne ? (
        part === 'logs' ? (
          <LogPage key={id} id={id} />
        ) : (
          <ApplicationPage key={id} id={id} />
        )
      ) : (
        <Await loaded={metrics}>
          {({ clusterMetrics }) => (
            <>
              <Tiles {...clusterMetrics} />
              {section === 'nodes' ? <Nodes /> : <Queues />}
              {section !== 'nodes' && section !== 'scheduler' && <Applications />}
            </>
          )}
        </Await>
      )}
    </Frame>
  );
}
