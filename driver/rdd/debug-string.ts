import { formatBytes } from '../../protocol/units.ts';
import type { CachedBlocks } from '../jobs/cached-blocks.ts';
import { type Dependency, parentOf, type RddNode, Shuffle } from './lineage.ts';

export const describeNode = ({ name, definition, id, site }: RddNode): string =>
  `${name === undefined ? '' : `${name} `}${definition.kind}[${id}] at ${site}`;

function describeLevel({ level }: RddNode): string {
  if (!level) return '';
  const where = [level.useDisk && 'Disk', level.useMemory && (level.useOffHeap ? 'Memory (off heap)' : 'Memory')];
  return [...where, level.deserialized ? 'Deserialized' : 'Serialized', `${level.replication}x Replicated`]
    .filter(Boolean)
    .join(' ');
}

/** The lineage as Spark draws it: each indentation is a shuffle. The ancestors of an RDD that is met twice are shown once. */
export function debugString(last: RddNode, blocks: CachedBlocks): string {
  const lines: string[] = [];
  const seen = new Set<RddNode>();
  const pending: { dependency: Dependency; margin: string; isLast: boolean }[] = [
    { dependency: last, margin: '', isLast: true },
  ];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const node = parentOf(next.dependency);
    const count = `(${node.layout.partitions})`;
    let { margin } = next;
    let head = margin;
    if (node === last) {
      [head, margin] = [count, ` |${' '.repeat(count.length - 2)}`];
    } else if (next.dependency instanceof Shuffle) {
      const outer = margin.replace(/\|\s*$/, '');
      [head, margin] = [`${outer}+-${count}`, `${outer}${next.isLast ? '  ' : '| '} |${' '.repeat(count.length - 2)}`];
    }
    lines.push(`${head} ${describeNode(node)} [${describeLevel(node)}]`);
    if (blocks.count(node.id) > 0) {
      const { memorySize, diskSize } = blocks.sizes(node.id);
      lines.push(
        `${margin}      CachedPartitions: ${blocks.count(node.id)}; MemorySize: ${formatBytes(memorySize)}; DiskSize: ${formatBytes(diskSize)}`,
      );
    }
    if (seen.has(node)) continue;
    seen.add(node);
    pending.push(
      ...node.layout.dependencies.toReversed().map((dependency, i) => ({ dependency, margin, isLast: i === 0 })),
    );
  }
  return lines.join('\n');
}
