/** Spark's SQL events, from which the pages show each query. */
import type { Action } from '../../driver/jobs/action.ts';
import { messageOf } from '../../protocol/errors.ts';
import type { Execution } from './execution.ts';
import { lineOf, type PlanTree, planTree, treeText } from './explain.ts';

const PACKAGE = 'org.apache.spark.sql.execution.ui.';
const METRICS = [
  { name: 'shuffle records written', metricType: 'sum', from: 'rows' },
  { name: 'shuffle bytes written', metricType: 'size', from: 'bytes' },
  { name: 'duration', metricType: 'timing', from: 'millis' },
] as const;

/** Far above the ids of the application's own accumulators. */
let nextMetricId = 1e9;

/** Runs `body` between the events that start and end an execution. */
export async function recorded<T>(
  execution: Execution,
  action: Action,
  executionId: number,
  description: string,
  body: () => Promise<T>,
): Promise<T> {
  const post = (name: string, fields: object) =>
    action.app.recorder.post({ Event: `${PACKAGE}SparkListener${name}`, executionId, ...fields });
  const accumUpdates: [number, number][] = [];
  const info = (tree: PlanTree): object => {
    const measured = tree.exchange && execution.measured.get(tree.exchange);
    const metrics = (measured ? METRICS : []).map(({ name, metricType, from }) => {
      accumUpdates.push([nextMetricId, Math.round(measured?.[from] ?? 0)]);
      return { name, accumulatorId: nextMetricId++, metricType };
    });
    return {
      nodeName: tree.name,
      simpleString: lineOf(tree),
      children: tree.children.map(info),
      metadata: {},
      metrics,
    };
  };
  const planFields = (tree: PlanTree) => ({
    physicalPlanDescription: `== Physical Plan ==\n${treeText(tree)}`,
    sparkPlanInfo: info(tree),
  });

  action.properties['spark.sql.execution.id'] = action.properties['spark.sql.execution.root.id'] = String(executionId);
  post('SQLExecutionStart', {
    rootExecutionId: executionId,
    description: action.properties['spark.job.description'] ?? description,
    details: String(action.site),
    ...planFields(planTree(execution.optimized)),
    time: Date.now(),
    modifiedConfigs: {},
    jobTags: [],
  });
  let errorMessage = '';
  try {
    return await body();
  } catch (error) {
    errorMessage = messageOf(error);
    throw error;
  } finally {
    if (execution.finalPlan) {
      post('SQLAdaptiveExecutionUpdate', planFields(planTree(execution.finalPlan)));
      post('DriverAccumUpdates', { accumUpdates });
    }
    post('SQLExecutionEnd', { time: Date.now(), errorMessage });
  }
}
