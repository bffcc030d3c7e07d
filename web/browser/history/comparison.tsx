/** Two runs side by side. */
import { formatDuration } from '../../../protocol/units.ts';
import type { Comparison, Overview, StagePair, StageRow, Unit } from '../../views.ts';
import { linksUnder } from '../application/context.ts';
import { useData } from '../data.ts';
import { dateTime, FORMATS, percent } from '../format.ts';
import { currentQuery, hrefWith } from '../navigation.ts';
import { Await, Nothing, Section, Status } from '../parts/basics.tsx';
import { type Column, Named, Table, tableQuery } from '../parts/table.tsx';

/** A change in time is taken for noise, and gets no colour, unless it is both this share and this long. */
const NOISE_SHARE = 0.1;
const NOISE_MS = 100;

function Change({ from, to, unit }: { from?: number; to?: number; unit: Unit }) {
  if (from === undefined || to === undefined || from === to) return <Nothing />;
  const sign = to > from ? '+' : '−';
  const share = Math.abs(to - from) / from;
  const matters = unit === 'time' && share >= NOISE_SHARE && Math.abs(to - from) >= NOISE_MS;
  return (
    <span class={`change ${!matters ? '' : to > from ? 'bad' : 'good'}`}>
      {sign}
      {FORMATS[unit](Math.abs(to - from))}{' '}
      {from > 0 && (
        <small class="share">
          {sign}
          {percent(share)}
        </small>
      )}
    </span>
  );
}

const TOTALS: [string, Unit, (run: Overview) => number | undefined][] = [
  ['Duration', 'time', (run) => run.duration],
  ['Task time', 'time', (run) => run.totals.taskTime],
  ['Jobs', 'count', (run) => run.counts.jobs],
  ['Tasks', 'count', (run) => run.counts.tasks],
  ['Executors', 'count', (run) => run.counts.executors],
  ['Input', 'bytes', (run) => run.totals.input],
  ['Shuffle write', 'bytes', (run) => run.totals.shuffleWrite],
  ['Spill', 'bytes', (run) => run.totals.spill],
];

const SIDES = ['a', 'b'] as const;

/** A figure of both runs, the first above the second. */
const both = (
  label: string,
  unit: Unit,
  field: keyof StageRow & ('tasks' | 'taskTime' | 'shuffleRead' | 'shuffleWrite' | 'spill'),
): Column<StagePair> => ({
  label,
  kind: 'number',
  hasValue: ({ a, b }) => a?.[field] || b?.[field],
  cell: (pair) =>
    SIDES.map((side) => <div key={side}>{pair[side] ? FORMATS[unit](pair[side][field]) : <Nothing />}</div>),
});

function Stages({ runs, stages }: Comparison) {
  const longest = Math.max(1, ...stages.rows.flatMap(({ a, b }) => [a?.duration ?? 0, b?.duration ?? 0]));
  const durations = (pair: StagePair) =>
    SIDES.map((side, at) => {
      const stage = pair[side];
      return (
        <div key={side} class={`pair ${side}`}>
          {stage ? (
            <a href={linksUnder(`history/${runs[at].path}/`).stage(stage.id, stage.attempt)}>
              {side.toUpperCase()}: stage {stage.id}
            </a>
          ) : (
            <small>{side.toUpperCase()}: not run</small>
          )}
          <div>{stage && <i style={{ width: `${(100 * (stage.duration ?? 0)) / longest}%` }} />}</div>
          <span class={stage?.status === 'FAILED' ? 'failed' : ''}>
            {stage?.status === 'FAILED' ? 'failed' : stage && formatDuration(stage.duration ?? 0)}
          </span>
        </div>
      );
    });
  return (
    <Table<StagePair>
      of="stages"
      rows={stages}
      order="order"
      columns={[
        {
          label: 'Stage',
          sort: 'order',
          kind: 'wide',
          cell: ({ name, a, b }) => <Named name={name} detail={(b ?? a)?.operators} />,
        },
        { label: 'Duration', cell: durations },
        {
          label: 'Change',
          sort: 'change',
          kind: 'number',
          cell: ({ a, b }) => <Change from={a?.duration} to={b?.duration} unit="time" />,
        },
        both('Tasks', 'count', 'tasks'),
        both('Task time', 'time', 'taskTime'),
        both('Shuffle read', 'bytes', 'shuffleRead'),
        both('Shuffle write', 'bytes', 'shuffleWrite'),
        both('Spill', 'bytes', 'spill'),
      ]}
    />
  );
}

export function ComparisonPage() {
  const [a, b] = SIDES.map((side) => currentQuery().get(side) ?? '');
  const loaded = useData<Comparison>(`data/comparison?${new URLSearchParams([['a', a], ['b', b], ...tableQuery()])}`);
  return (
    <Await loaded={loaded}>
      {(comparison) => {
        const { runs, settings } = comparison;
        return (
          <>
            <Section
              title="Two runs"
              aside={
                <span class="actions">
                  <a class="button" href={hrefWith({ a: b, b: a })}>
                    Swap
                  </a>
                </span>
              }
            >
              <div class="columns">
                {runs.map(({ path, name, id, startedAt, status }, at) => (
                  <div key={at} class={`panel run ${SIDES[at]}`}>
                    <b>{SIDES[at].toUpperCase()}</b>
                    <div>
                      <Named href={`history/${path}/`} name={name} detail={`${id} · ${dateTime(startedAt)}`} />
                    </div>
                    <Status of={status} />
                  </div>
                ))}
              </div>
              <Table
                of="totals"
                scope="totals."
                rows={TOTALS.map(([label, unit, of]) => ({ label, unit, a: of(runs[0]), b: of(runs[1]) })).filter(
                  (row) => row.a || row.b,
                )}
                columns={[
                  { label: 'In all', kind: 'wide', cell: ({ label }) => label },
                  { label: 'A', kind: 'number', cell: (row) => FORMATS[row.unit](row.a ?? 0) },
                  { label: 'B', kind: 'number', cell: (row) => FORMATS[row.unit](row.b ?? 0) },
                  {
                    label: 'Change',
                    kind: 'number',
                    cell: (row) => <Change from={row.a} to={row.b} unit={row.unit} />,
                  },
                ]}
              />
            </Section>
            <Section title="Stage by stage">
              <Stages {...comparison} />
            </Section>
            <Section title="Settings that differ">
              <Table
                of="settings"
                scope="settings."
                rows={settings}
                empty="Both runs had the same settings."
                columns={[
                  { label: 'Name', cell: ({ name }) => <code class="wraps key">{name}</code> },
                  ...SIDES.map(
                    (side): Column<(typeof settings)[number]> => ({
                      label: side.toUpperCase(),
                      kind: 'wide',
                      cell: (row) => (row[side] === undefined ? <Nothing /> : <code class="wraps">{row[side]}</code>),
                    }),
                  ),
                ]}
              />
            </Section>
          </>
        );
      }}
    </Await>
  );
}
