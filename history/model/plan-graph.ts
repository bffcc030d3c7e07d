/** A query's plan as a graph, numbered as Spark numbers it: wrappers vanish, and what is reused appears once. */
import type { Plan, PlanMetric } from '../events/work.ts';

export interface PlanNode {
  id: number;
  name: string;
  description: string;
  metrics: PlanMetric[];
  /** True of a WholeStageCodegen, which groups operators and is not one. */
  isGroup: boolean;
  group?: PlanNode;
}

export interface PlanGraph {
  nodes: PlanNode[];
  /** Rows flow from `fromId` to `toId`. */
  edges: { fromId: number; toId: number }[];
}

const WRAPPERS = /^(InputAdapter|(Broadcast|Shuffle|TableCache|Result)QueryStage)$/;
const REUSES = /^Reused(Exchange|Subquery)$/;
const REUSABLE = /Exchange|^Subquery$/;

/** Two plans are the same if they read alike, whatever their metrics. */
const signatureOf = ({ nodeName, simpleString, children }: Plan): string =>
  `${nodeName} ${simpleString} (${children.map(signatureOf)})`;

export function planGraph(root: Plan): PlanGraph {
  const graph: PlanGraph = { nodes: [], edges: [] };
  const reusable = new Map<string, PlanNode>();
  const earlier = (plan: Plan | undefined) =>
    plan && REUSABLE.test(plan.nodeName) ? reusable.get(signatureOf(plan)) : undefined;

  function visit(plan: Plan, parent?: PlanNode, group?: PlanNode): void {
    const { nodeName: name, children } = plan;
    const isWrapper = children.length > 0 && (WRAPPERS.test(name) || REUSES.test(name));
    const reused = name === 'Subquery' ? earlier(plan) : isWrapper && name !== 'InputAdapter' && earlier(children[0]);
    if (reused) link(reused, parent);
    else if (isWrapper && name !== 'ReusedExchange') visit(children[0], parent);
    else if (name.startsWith('WholeStageCodegen') && children.length > 0) visit(children[0], parent, add(plan, true));
    else {
      const node = add(plan, false, name === 'Subquery' ? undefined : group);
      if (REUSABLE.test(name)) reusable.set(signatureOf(plan), node);
      link(node, parent);
      for (const child of children) visit(child, node, node.group);
    }
  }

  function add({ nodeName, simpleString: description, metrics }: Plan, isGroup: boolean, group?: PlanNode): PlanNode {
    const node = { id: graph.nodes.length, name: nodeName.trim(), description, metrics, isGroup, group };
    graph.nodes.push(node);
    return node;
  }

  function link(node: PlanNode, parent: PlanNode | undefined): void {
    if (parent) graph.edges.push({ fromId: node.id, toId: parent.id });
  }

  visit(root);
  return graph;
}
