/** Cards joined by arrows. dagre places them, and they are plain HTML so that their text can be read, copied and followed. */
import dagre from '@dagrejs/dagre';
import { useMemo } from 'preact/hooks';
import type { Card, Graph } from '../../views.ts';
import { counted } from '../format.ts';
import { Status, toneOf } from './basics.tsx';

const WIDTH = 268;
const HEAD_HEIGHT = 38;
const LINE_HEIGHT = 22;
const DETAIL = { height: 16, characters: 33, lines: 5 };

const detailLines = ({ detail = '' }: Card) => Math.min(DETAIL.lines, Math.ceil(detail.length / DETAIL.characters));

function heightOf(card: Card): number {
  const body = card.lines.length * LINE_HEIGHT + detailLines(card) * DETAIL.height;
  return HEAD_HEIGHT + (body > 0 ? body + 12 : 0);
}

type Direction = 'LR' | 'TB';

function layOut({ cards, edges }: Graph, rankdir: Direction) {
  const graph = new dagre.graphlib.Graph();
  graph.setGraph({ rankdir, nodesep: 18, ranksep: rankdir === 'LR' ? 44 : 30, marginx: 18, marginy: 18 });
  for (const card of cards) graph.setNode(card.id, { width: WIDTH, height: heightOf(card) });
  for (const { from, to } of edges) graph.setEdge(from, to, {});
  dagre.layout(graph);

  const arrows = graph.edges().map((edge) => {
    const [from, to] = [graph.node(edge.v), graph.node(edge.w)];
    const side = (node: typeof from, sign: number) =>
      rankdir === 'LR'
        ? { x: node.x + (sign * WIDTH) / 2, y: node.y }
        : { x: node.x, y: node.y + (sign * node.height) / 2 };
    // An edge that spans ranks keeps dagre's way around the cards between.
    const detour: { x: number; y: number }[] = graph.edge(edge).points.slice(1, -1);
    const points = [side(from, 1), ...(detour.length > 1 ? detour : []), side(to, -1)];
    const curves = points.slice(1).map(({ x, y }, at) => {
      const [startX, startY] = [points[at].x, points[at].y];
      const [midX, midY] = [(startX + x) / 2, (startY + y) / 2];
      return rankdir === 'LR'
        ? `C${midX} ${startY} ${midX} ${y} ${x} ${y}`
        : `C${startX} ${midY} ${x} ${midY} ${x} ${y}`;
    });
    return `M${points[0].x} ${points[0].y}${curves.join('')}`;
  });
  const { width = 0, height = 0 } = graph.graph();
  const corners = cards.map((card) => ({
    left: graph.node(card.id).x - WIDTH / 2,
    top: graph.node(card.id).y - heightOf(card) / 2,
  }));
  return { width, height, arrows, corners };
}

export function GraphView({ graph, direction, root }: { graph: Graph; direction: Direction; root: string }) {
  const shape = JSON.stringify([graph.cards.map((card) => [card.id, heightOf(card)]), graph.edges]);
  // A refresh changes figures far more often than the shape.
  const { width, height, arrows, corners } = useMemo(() => layOut(graph, direction), [shape, direction]);
  if (graph.cards.length === 0) return <p class="panel empty">The log does not describe this graph.</p>;
  return (
    <div class="panel">
      {graph.omitted > 0 && <p class="tools quiet">{counted(graph.omitted, 'earlier step')} left out.</p>}
      <div class={`graph ${direction}`}>
        <div style={{ width, height }}>
          <svg width={width} height={height} aria-hidden="true">
            <marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto">
              <path d="M0 0L8 4L0 8z" />
            </marker>
            {arrows.map((path) => (
              <path key={path} class="edge" d={path} marker-end="url(#arrow)" />
            ))}
          </svg>
          {graph.cards.map((card, at) => (
            <article
              key={card.id}
              class={`card ${card.status === 'SKIPPED' ? 'skipped' : toneOf(card.status ?? '')}`}
              style={{ ...corners[at], width: WIDTH, height: heightOf(card) }}
              title={card.tooltip}
            >
              <header>
                {card.href ? <a href={root + card.href}>{card.title}</a> : <b>{card.title}</b>}
                <small>{card.note}</small>
                {card.status && <Status of={card.status} />}
              </header>
              {card.detail && <code style={{ height: detailLines(card) * DETAIL.height }}>{card.detail}</code>}
              {card.lines.map(({ label, value, cached }, line) => (
                <p key={line} title={card.tooltip ? undefined : `${label} ${value}`}>
                  <span>{label}</span>
                  {cached && <mark>cached</mark>}
                  <small>{value}</small>
                </p>
              ))}
            </article>
          ))}
        </div>
      </div>
    </div>
  );
}
