import type { Reading } from '../library.ts';
import type { Stage } from './application.ts';

/** Makes what is worked out from a stage's tasks be worked out only once, when the stage is over. */
export function rememberedByStage<T>(work: (reading: Reading, stage: Stage) => T): typeof work {
  const results = new WeakMap<Stage, { tasks: number; result: T }>();
  return (reading, stage) => {
    const tasks = reading.app.rowsOf(stage).length;
    const known = results.get(stage);
    if (known?.tasks === tasks) return known.result;
    const result = work(reading, stage);
    if (stage.info.completedAt !== undefined && stage.active === 0) results.set(stage, { tasks, result });
    return result;
  };
}
