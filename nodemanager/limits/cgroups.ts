/** Limits that the kernel enforces. Containers' cgroups go inside the NodeManager's own, so its limits still hold. */
import { existsSync, mkdirSync, readdirSync, rmdirSync, writeFileSync } from 'node:fs';
import { rmdir, writeFile } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf } from '../../protocol/errors.ts';
import type { Resources } from '../../protocol/resources.ts';
import { MB } from '../../protocol/units.ts';
import type { Confinement, Enforcer } from './enforcer.ts';
import { figure, killAll, readOrEmpty } from './processes.ts';

const CPU_PERIOD_US = 100_000;
const REMOVE_TRIES = 100;

export interface Hierarchy {
  version: 1 | 2;
  /** This process's cgroup, for each controller. */
  memory: string;
  cpu: string;
}

/** From the texts of /proc/self/cgroup and /proc/self/mountinfo. */
export function findHierarchy(cgroups: string, mountinfo: string): Hierarchy | undefined {
  const memberships = cgroups.split('\n').map((line) => /^\d+:([^:]*):(.*)$/.exec(line) ?? []);
  const mounts = mountinfo.split('\n').map((line) => {
    const [own, rest = ''] = line.split(' - ').map((part) => part.split(' '));
    return { root: own[3], point: own[4], type: rest[0], options: rest[2]?.split(',') ?? [] };
  });
  /** Version 2 has one hierarchy, under the empty name. */
  const folderOf = (controller: string) => {
    const path = memberships.find(([, names]) => names?.split(',').includes(controller))?.[2];
    const mount = mounts.find(({ type, options }) =>
      controller ? type === 'cgroup' && options.includes(controller) : type === 'cgroup2',
    );
    const inside = path && mount && relative(mount.root, path);
    return mount && inside !== undefined && !inside.startsWith('..') ? join(mount.point, inside) : undefined;
  };
  const [memory, cpu, unified] = ['memory', 'cpu', ''].map(folderOf);
  if (memory && cpu) return { version: 1, memory, cpu };
  return unified ? { version: 2, memory: unified, cpu: unified } : undefined;
}

export interface CgroupRules {
  limitsMemory: boolean;
  strictCores: boolean;
}

/** The files to write in a container's cgroup. One that a kernel may lack is optional. */
export function cgroupSettings(
  version: 1 | 2,
  { memory, vCores }: Resources,
  { limitsMemory, strictCores }: CgroupRules,
): { file: string; value: string | number; optional?: true }[] {
  const quota = vCores * CPU_PERIOD_US;
  const forMemory =
    version === 1
      ? [
          { file: 'memory.limit_in_bytes', value: memory * MB },
          { file: 'memory.swappiness', value: 0, optional: true as const },
        ]
      : [
          { file: 'memory.max', value: memory * MB },
          { file: 'memory.swap.max', value: 0, optional: true as const },
        ];
  const share =
    version === 1
      ? { file: 'cpu.shares', value: 1024 * vCores }
      : { file: 'cpu.weight', value: Math.min(10_000, 100 * vCores) };
  const cap =
    version === 1
      ? [
          { file: 'cpu.cfs_period_us', value: CPU_PERIOD_US },
          { file: 'cpu.cfs_quota_us', value: quota },
        ]
      : [{ file: 'cpu.max', value: `${quota} ${CPU_PERIOD_US}` }];
  return [...(limitsMemory ? forMemory : []), share, ...(strictCores ? cap : [])];
}

const pidsIn = (folder: string) => readOrEmpty(join(folder, 'cgroup.procs')).split('\n').map(Number).filter(Boolean);

async function removeCgroup(folder: string): Promise<void> {
  await killAll(() => pidsIn(folder));
  // A process leaves the list a moment before it lets go of the cgroup.
  for (let tries = 0; tries < REMOVE_TRIES; tries++) {
    if (
      await rmdir(folder).then(
        () => true,
        (error) => codeOf(error) !== 'EBUSY',
      )
    )
      return;
    await delay(10);
  }
}

/** Kills and removes whatever a dead NodeManager's enforcer had made. */
export async function removeCgroups(prefix: string): Promise<void> {
  if (!/^spindle-\d+-$/.test(basename(prefix))) return;
  const parent = dirname(prefix);
  const names = existsSync(parent) ? readdirSync(parent).filter((name) => name.startsWith(basename(prefix))) : [];
  await Promise.all(names.map((name) => removeCgroup(join(parent, name))));
}

export class CgroupEnforcer implements Enforcer {
  readonly description: string;
  readonly cgroupPrefixes: string[];
  private readonly prefix = `spindle-${process.pid}-`;

  /** Throws, with the reason, unless a cgroup with limits can be made. */
  constructor(
    private readonly hierarchy: Hierarchy,
    private readonly rules: CgroupRules,
  ) {
    const { version, memory, cpu } = hierarchy;
    this.cgroupPrefixes = [...new Set([memory, cpu])].map((folder) => join(folder, this.prefix));
    const cores = rules.strictCores ? 'cores are capped' : 'cores are shared by weight';
    this.description = `cgroups v${version}: memory is ${rules.limitsMemory ? '' : 'not '}limited, and ${cores}`;
    if (version === 2) delegate(memory);
    try {
      this.create('probe', { memory: 128, vCores: 1 });
    } finally {
      for (const prefix of this.cgroupPrefixes) if (existsSync(`${prefix}probe`)) rmdirSync(`${prefix}probe`);
    }
  }

  survey(): void {}

  confine(id: string, resources: Resources): Confinement {
    const folders = this.cgroupPrefixes.map((prefix) => prefix + id);
    const read = (file: string) => readOrEmpty(join(folders[0], file));
    const isV1 = this.hierarchy.version === 1;
    return {
      enter: async (pid) => {
        this.create(id, resources);
        for (const folder of folders) await writeFile(join(folder, 'cgroup.procs'), String(pid));
      },
      measure: () => {
        if (figure(read(isV1 ? 'memory.oom_control' : 'memory.events'), 'oom_kill') === 0)
          return { bytes: figure(read('memory.stat'), isV1 ? 'total_rss' : 'anon'), exceeded: false };
        const peak = Number(read(isV1 ? 'memory.max_usage_in_bytes' : 'memory.peak'));
        return { bytes: peak || resources.memory * MB, exceeded: true };
      },
      release: async () => {
        for (const folder of folders) await removeCgroup(folder);
      },
    };
  }

  private create(id: string, resources: Resources): void {
    const { hierarchy } = this;
    for (const prefix of this.cgroupPrefixes) mkdirSync(prefix + id);
    for (const { file, value, optional } of cgroupSettings(hierarchy.version, resources, this.rules)) {
      const path = join(file.startsWith('cpu') ? hierarchy.cpu : hierarchy.memory, this.prefix + id, file);
      if (!optional || existsSync(path)) writeFileSync(path, String(value));
    }
  }
}

/** Version 2 gives controllers only to the children of a cgroup that has no processes of its own. */
function delegate(folder: string): void {
  const has = (file: string) =>
    ['memory', 'cpu'].every((name) => readOrEmpty(join(folder, file)).split(/\s+/).includes(name));
  if (has('cgroup.subtree_control')) return;
  if (!has('cgroup.controllers')) throw new Error(`${folder} lacks the memory or the cpu controller`);
  if (pidsIn(folder).some((pid) => pid !== process.pid))
    throw new Error(`other processes share ${folder}; run the NodeManager as a service with Delegate=yes`);
  mkdirSync(join(folder, 'nodemanager'), { recursive: true });
  writeFileSync(join(folder, 'nodemanager', 'cgroup.procs'), String(process.pid));
  writeFileSync(join(folder, 'cgroup.subtree_control'), '+memory +cpu');
}
