import type { Resources } from '../../protocol/resources.ts';
import { formatDuration, MB } from '../../protocol/units.ts';
import type { Confinement, Enforcer } from './enforcer.ts';
import {
  allPids,
  environmentOf,
  HAS_PROC,
  killAll,
  proportionalBytes,
  residentByGroup,
  residentBytes,
  statOf,
} from './processes.ts';

interface Tree {
  leader: number | undefined;
  marker: string;
}

/**
 * Finds each container's processes by looking: those in its session, their descendants, and orphans that left the
 * session but kept its environment.
 */
export class PollingEnforcer implements Enforcer {
  readonly description: string;
  readonly cgroupPrefixes = [];
  private readonly trees = new Set<Tree>();
  /** A process is classified once, when it is first seen. */
  private owners = new Map<number, Tree | undefined>();
  private groups = new Map<number, number>();
  private readonly since = statOf(process.pid)?.startedAt ?? 0;

  constructor(intervalMs: number, checksMemory: boolean, why: string) {
    const memory = checksMemory ? `memory is checked every ${formatDuration(intervalMs)}` : 'memory is not limited';
    this.description = `polling: ${memory}, and cores are not limited (${why})`;
  }

  survey(): void {
    if (!HAS_PROC) this.groups = residentByGroup();
    const known = this.owners;
    this.owners = new Map();
    const ownerOf = (pid: number): Tree | undefined => {
      if (!known.has(pid)) {
        known.set(pid, undefined);
        const stat = statOf(pid);
        if (stat && stat.startedAt >= this.since) {
          const trees = [...this.trees];
          const marked = () => {
            const variables = environmentOf(pid);
            return trees.find(({ marker }) => variables.includes(marker));
          };
          known.set(pid, trees.find(({ leader }) => leader === stat.session) ?? ownerOf(stat.parent) ?? marked());
        }
      }
      return known.get(pid);
    };
    for (const pid of allPids()) this.owners.set(pid, ownerOf(pid));
  }

  confine(_id: string, { memory }: Resources, marker: string): Confinement {
    // Nobody has looked for a while, and ids may have been reused since.
    if (this.trees.size === 0) this.owners.clear();
    const tree: Tree = { leader: undefined, marker };
    this.trees.add(tree);
    const members = () => [...this.owners].filter(([, owner]) => owner === tree).map(([pid]) => pid);
    const sum = (bytesOf: (pid: number) => number) => members().reduce((total, pid) => total + bytesOf(pid), 0);
    return {
      enter: async (pid) => void (tree.leader = pid),
      measure: () => {
        let bytes = HAS_PROC ? sum(residentBytes) : (this.groups.get(tree.leader ?? 0) ?? 0);
        if (HAS_PROC && bytes > memory * MB) bytes = sum(proportionalBytes);
        return { bytes, exceeded: bytes > memory * MB };
      },
      release: async () => {
        await killAll(() => {
          if (HAS_PROC) this.survey();
          return members().filter(statOf);
        });
        this.trees.delete(tree);
      },
    };
  }
}
