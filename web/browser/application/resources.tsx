/** The pages of executors, the cache, accumulators and settings. */
import type { AccumulatorRow, ExecutorRow, Paged, PropertyRow, RddRow, RddView } from '../../views.ts';
import { bytes, count } from '../format.ts';
import { Await, Facts, Meter, Section } from '../parts/basics.tsx';
import { figure, Named, numbering, STATUS, Table, TRAFFIC, tableQuery, words } from '../parts/table.tsx';
import { useLinks, useView } from './context.ts';
import { LogLinks } from './tasks.tsx';

export function ExecutorsPage() {
  return (
    <Section title="Executors">
      <Await loaded={useView<Paged<ExecutorRow>>('executors', {}, tableQuery())}>
        {(rows) => (
          <Table
            of="executors"
            rows={rows}
            order="id"
            search
            statuses={['ALIVE', 'ENDED', 'LOST', 'RELEASED', 'EXCLUDED']}
            columns={[
              words('Executor', 'id'),
              {
                label: 'Host',
                sort: 'host',
                kind: 'wide',
                cell: ({ host, reason }) => <Named name={host} detail={reason} />,
              },
              STATUS,
              { label: 'Logs', cell: LogLinks, hasValue: ({ logs }) => logs.length },
              figure('Cores', 'cores', 'count'),
              figure('Peak memory', 'peakMemory', 'bytes', true),
              {
                label: 'Cache',
                sort: 'cacheUsed',
                kind: 'number',
                cell: ({ cacheUsed, cacheSize }) => <Named name={bytes(cacheUsed)} detail={`of ${bytes(cacheSize)}`} />,
              },
              figure('Running', 'active', 'count', true),
              figure('Done', 'succeeded', 'count'),
              figure('Failed', 'failed', 'count', true),
              figure('Task time', 'taskTime', 'time'),
              figure('GC', 'gc', 'time', true),
              ...TRAFFIC.slice(0, 3),
            ]}
          />
        )}
      </Await>
    </Section>
  );
}

const Cached = ({ cached, partitions }: RddRow) => (
  <Meter used={cached} of={partitions}>
    {count(cached)} / {count(partitions)}
  </Meter>
);

export function StoragePage() {
  const links = useLinks();
  return (
    <Section title="Cached RDDs">
      <Await loaded={useView<Paged<RddRow>>('rdds', {}, tableQuery())}>
        {(rows) => (
          <Table
            of="cached RDDs"
            rows={rows}
            order="id"
            empty="Nothing is cached. An RDD appears here once an action has used it after cache() or persist()."
            columns={[
              numbering('RDD', 'id'),
              {
                label: 'Name',
                sort: 'name',
                kind: 'wide',
                cell: ({ id, name, site }) => <Named href={links.rdd(id)} name={name} detail={site} />,
              },
              words('Level', 'level'),
              { label: 'Partitions cached', sort: 'cached', cell: Cached },
              figure('In memory', 'memory', 'bytes'),
              figure('On disk', 'disk', 'bytes'),
            ]}
          />
        )}
      </Await>
    </Section>
  );
}

export function RddPage({ id }: { id: string }) {
  return (
    <Await loaded={useView<RddView>('rdd', { rdd: id }, tableQuery())}>
      {(rdd) => (
        <Section title={`RDD ${rdd.id}: ${rdd.name}`}>
          <Facts
            of={{
              'Partitions cached': <Cached {...rdd} />,
              'Made by': rdd.site,
              Level: rdd.level,
              'In memory': bytes(rdd.memory),
              'On disk': bytes(rdd.disk),
            }}
          />
          <Table
            of="partitions"
            rows={rdd.blocks}
            order="index"
            empty="No cached partition is known. Spark logs them only with spark.eventLog.logBlockUpdates.enabled."
            columns={[
              numbering('Partition', 'index'),
              { label: 'On executors', sort: 'executors', kind: 'wide', cell: ({ executors }) => executors },
              figure('In memory', 'memory', 'bytes'),
              figure('On disk', 'disk', 'bytes'),
            ]}
          />
        </Section>
      )}
    </Await>
  );
}

export function AccumulatorsPage() {
  const links = useLinks();
  return (
    <Section title="Accumulators">
      <Await loaded={useView<Paged<AccumulatorRow>>('accumulators', {}, tableQuery())}>
        {(rows) => (
          <Table
            of="accumulators"
            rows={rows}
            order="id"
            search
            empty="No finished stage has added to an accumulator that has a name."
            columns={[
              words('Name', 'name'),
              { label: 'Value', kind: 'wide', cell: ({ value }) => <span class="wraps">{value}</span> },
              figure('Stages that added to it', 'stages', 'count'),
              {
                label: 'As of',
                sort: 'stage',
                cell: ({ stage, attempt }) => <a href={links.stage(stage, attempt)}>Stage {stage}</a>,
              },
            ]}
          />
        )}
      </Await>
    </Section>
  );
}

export function EnvironmentPage() {
  return (
    <Section title="Environment">
      <Await loaded={useView<PropertyRow[]>('environment')}>
        {(rows) => (
          <Table
            of="settings"
            rows={rows}
            search
            columns={[
              { label: 'Kind', sort: 'section', cell: ({ section }) => <small>{section}</small> },
              { label: 'Name', sort: 'name', cell: ({ name }) => <code class="wraps key">{name}</code> },
              { label: 'Value', kind: 'wide', cell: ({ value }) => <code class="wraps">{value}</code> },
            ]}
          />
        )}
      </Await>
    </Section>
  );
}
