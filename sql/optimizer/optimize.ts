import type { Binder } from '../functions/table.ts';
import type { Named, Plan } from '../plan/plan.ts';
import { idsOf } from '../plan/plans.ts';
import { orderJoins } from './join-order.ts';
import { prune } from './pruning.ts';
import { pushConditions } from './pushdown.ts';
import { joinSubqueries } from './subqueries.ts';

export function optimize({ plan, columns }: Named, binder: Binder): Plan {
  const { settings } = binder;
  const needed = idsOf(columns.map(({ column }) => column));
  const byCost = settings.get('spark.sql.cbo.enabled') && settings.get('spark.sql.cbo.joinReorder.enabled');
  const pushed = pushConditions(joinSubqueries(prune(plan, needed), binder), binder);
  return prune(orderJoins(pushed, binder, byCost), needed);
}
