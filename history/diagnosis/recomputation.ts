/** Finds RDDs that several stages computed anew. */
import { formatBytes, formatDuration } from '../../protocol/units.ts';
import { isStored } from '../events/fields.ts';
import { METRIC } from '../events/metrics.ts';
import type { RddInfo } from '../events/work.ts';
import type { Application, Stage } from '../model/application.ts';
import { sumOf } from '../statistics.ts';
import { isWhole } from './stages.ts';
import { linksTo, listed, type Symptom } from './symptom.ts';

const MIN_WASTE_MS = 500;

/** These operators look at their input once before they use it. That is their price, and no oversight. */
const LOOKS_AHEAD = /^(sortBy|sortByKey|zipWithIndex|repartitionAndSortWithinPartitions|RangePartitioner) at /;

/** The RDDs that a stage computed: from its last one back, as far as any that is cached. */
function computedBy({ info }: Stage): RddInfo[] {
  const byId = new Map(info.rdds.map((rdd) => [rdd.id, rdd]));
  const parents = new Set(info.rdds.flatMap((rdd) => rdd.parents));
  const reached = new Set(info.rdds.filter(({ id }) => !parents.has(id)));
  for (const rdd of reached) {
    for (const parent of isStored(rdd.level) ? [] : rdd.parents)
      if (byId.has(parent)) reached.add(byId.get(parent) as RddInfo);
  }
  return [...reached].filter(({ level }) => !isStored(level));
}

export function recomputations(app: Application): Symptom[] {
  const complete = app.sortedStages().filter(({ status }) => status === 'COMPLETE');
  const feedOthers = new Set(app.stages.values().flatMap(({ info }) => info.parents));
  // A query makes its own RDDs, so one that it uses twice is the planner's doing.
  const isOfQuery = ({ jobIds }: Stage) => app.jobs.get(jobIds[0])?.query !== undefined;
  const looksAhead = ({ info }: Stage) => LOOKS_AHEAD.test(info.name) && !feedOthers.has(info.id);

  const uses = new Map<number, { rdd: RddInfo; stages: Stage[]; isSource: boolean }>();
  for (const stage of complete.filter((each) => isWhole(each) && !isOfQuery(each) && !looksAhead(each))) {
    const members = new Set(stage.info.rdds.map(({ id }) => id));
    for (const rdd of computedBy(stage)) {
      const use = uses.get(rdd.id) ?? { rdd, stages: [], isSource: !rdd.parents.some((id) => members.has(id)) };
      use.stages.push(stage);
      uses.set(rdd.id, use);
    }
  }

  const repeated = [...uses.values()].filter(({ stages }) => stages.length > 1);
  // Caching an RDD also spares what it is made from.
  const spared = new Set(
    repeated.flatMap(({ rdd, stages }) =>
      rdd.parents.filter((id) => (uses.get(id)?.stages.length ?? 0) < stages.length + 1),
    ),
  );
  return repeated.flatMap(({ rdd, stages, isSource }) => {
    // The cheapest of the stages bounds what the part that they share can have cost.
    const once = stages.reduce((least, { metrics }) => Math.min(least, metrics[METRIC.executorRunTime]), Infinity);
    const waste = once * (stages.length - 1);
    const reread = sumOf(stages.slice(1), ({ metrics }) => metrics[METRIC.inputBytes]);
    if (spared.has(rdd.id) || waste < MIN_WASTE_MS || (isSource && reread === 0)) return [];
    const site = rdd.site || rdd.name;
    return {
      kind: 'recomputation',
      title: `RDD ${rdd.id} (${site}) was computed ${stages.length} times`,
      evidence: [
        `Stages ${listed(stages.map(({ info }) => info.id))} each computed it anew, because it is not cached.`,
        `The repeats took up to ${formatDuration(waste)} of task time${reread > 0 ? `, and read ${formatBytes(reread)} of input again` : ''}.`,
      ],
      advice: `Call \`cache()\` on the result of ${site} before its first use, or \`persist(StorageLevel.MEMORY_AND_DISK)\` if it may not fit in memory.`,
      stages: linksTo(stages),
      cost: waste,
    };
  });
}
