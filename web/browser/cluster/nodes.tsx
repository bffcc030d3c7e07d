import { useData } from '../data.ts';
import { count } from '../format.ts';
import { Await, Meter, Section } from '../parts/basics.tsx';
import { figure, moment, Named, STATUS, Table, words } from '../parts/table.tsx';
import { megabytes, type Resources, YARN } from './api.ts';

interface Node {
  id: string;
  state: string;
  healthReport: string;
  version: string;
  lastHealthUpdate: number;
  numContainers: number;
  usedMemoryMB: number;
  usedVirtualCores: number;
  totalResource: Resources;
}

export function Nodes() {
  return (
    <Section title="Nodes">
      <Await loaded={useData<{ nodes: { node?: Node[] } }>(`${YARN}/nodes`, true)}>
        {({ nodes: { node = [] } }) => (
          <Table
            of="nodes"
            rows={node.map((each) => ({ ...each, status: each.state }))}
            order="id"
            search
            statuses={['RUNNING', 'UNHEALTHY', 'DECOMMISSIONING', 'DECOMMISSIONED', 'LOST', 'SHUTDOWN']}
            empty="No NodeManager has registered. Start one with spindle nodemanager --rm URL."
            columns={[
              {
                label: 'Node',
                sort: 'id',
                kind: 'wide',
                cell: ({ id, healthReport }) => <Named name={id} detail={healthReport} />,
              },
              STATUS,
              {
                label: 'Memory',
                sort: 'usedMemoryMB',
                cell: ({ usedMemoryMB: used, totalResource: { memory } }) => (
                  <Meter used={used} of={memory}>{`${megabytes(used)} / ${megabytes(memory)}`}</Meter>
                ),
              },
              {
                label: 'Cores',
                sort: 'usedVirtualCores',
                cell: ({ usedVirtualCores: used, totalResource: { vCores } }) => (
                  <Meter used={used} of={vCores}>{`${count(used)} / ${count(vCores)}`}</Meter>
                ),
              },
              figure('Containers', 'numContainers', 'count'),
              moment('Last heard', 'lastHealthUpdate'),
              words('Version', 'version'),
            ]}
          />
        )}
      </Await>
    </Section>
  );
}
