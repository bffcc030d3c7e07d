/** What several of Spark's events have in common. Old versions of Spark left many fields out, or wrote null. */
import { z } from 'zod';

export const count = z.number().int();
/** Epoch milliseconds that a Date can hold. */
export const time = z.number().min(-8.64e15).max(8.64e15);

/** A field that may be missing or null. */
export const maybe = <T extends z.ZodType>(schema: T) => schema.nullish().transform((value) => value ?? undefined);

/** A map of strings, as its entries. */
export const pairs = z
  .record(z.string(), z.unknown())
  .nullish()
  .transform((map) => Object.entries(map ?? {}).map(([name, value]): [string, string] => [name, String(value)]));

export const properties = pairs.transform((entries) => new Map(entries));

export const storageLevel = z
  .object({
    'Use Disk': z.boolean(),
    'Use Memory': z.boolean(),
    'Use Off Heap': z.boolean().default(false),
    Deserialized: z.boolean(),
    Replication: count,
  })
  .transform((level) => ({
    disk: level['Use Disk'],
    memory: level['Use Memory'],
    offHeap: level['Use Off Heap'],
    deserialized: level.Deserialized,
    replication: level.Replication,
  }));
export type StorageLevel = z.output<typeof storageLevel>;

export const isStored = (level: StorageLevel): boolean => (level.disk || level.memory) && level.replication > 0;

export function describeLevel({ disk, memory, offHeap, deserialized, replication }: StorageLevel): string {
  const where = [disk && 'Disk', memory && (offHeap ? 'Memory (off heap)' : 'Memory')].filter(Boolean);
  return [...where, deserialized ? 'Deserialized' : 'Serialized', `${replication}x Replicated`].join(' ');
}

export const blockManager = z.object({ 'Executor ID': z.string(), Host: z.string(), Port: count });

export interface Accumulable {
  id: number;
  name?: string;
  update?: string;
  value?: string;
}

const textOf = (value: unknown) =>
  value === undefined || value === null ? undefined : typeof value === 'object' ? JSON.stringify(value) : String(value);

/** The user's accumulators and SQL's metrics. The rest are Spark's own. */
export const accumulables = z
  .custom<Record<string, unknown>[]>(Array.isArray, 'expected an array')
  .nullish()
  .transform((list) => {
    const found = { named: [] as Accumulable[], sql: [] as [id: number, update: number][] };
    for (const each of list ?? []) {
      if (typeof each?.ID !== 'number') continue;
      if (each.Metadata === 'sql') {
        const update = Number(each.Update);
        if (Number.isFinite(update)) found.sql.push([each.ID, update]);
      } else if (!each.Internal) {
        found.named.push({
          id: each.ID,
          name: textOf(each.Name),
          update: textOf(each.Update),
          value: textOf(each.Value),
        });
      }
    }
    return found;
  });
