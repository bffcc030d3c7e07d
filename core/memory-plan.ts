import { SpindleError } from '../protocol/errors.ts';
import type { Settings } from '../protocol/settings/settings.ts';
import { MB } from '../protocol/units.ts';

/** Node itself with the executor's main thread, and each task thread before it holds anything. */
const PROCESS_MB = 64;
const THREAD_MB = 12;
const MIN_HEAP_MB = 24;

/** A heap holds garbage too, so a byte of live data costs the container about this many. */
export const HEAP_COST = 1.5;

/** How one executor's memory is divided. Everything follows from `--executor-memory` and `--executor-cores`. */
export interface MemoryPlan {
  youngHeapMb: number;
  oldHeapMb: number;
  /** Bytes that the cache and the tasks' working data share. Working data pushes cached blocks out. */
  pool: number;
  /** Live bytes that one task may hold before it spills. Fixed, so that a task spills alike on every attempt. */
  taskBudget: number;
  /** Bytes at which the executor's process is killed. Absent where it shares the driver's. */
  limit?: number;
}

export function planMemory(memoryMb: number, cores: number, settings: Settings): MemoryPlan {
  const youngHeapMb = Math.round(Math.min(192, Math.max(12, memoryMb / cores / 10)));
  const usableMb = memoryMb - PROCESS_MB - cores * (youngHeapMb + THREAD_MB);
  const oldHeapMb = Math.floor((0.8 * usableMb) / cores);
  if (oldHeapMb < MIN_HEAP_MB) {
    throw new SpindleError(
      'EXECUTOR_TOO_SMALL',
      `${memoryMb}m is too little for an executor with ${cores} task threads. Raise --executor-memory to ${PROCESS_MB + 64 * cores}m or more, or use fewer cores.`,
    );
  }
  const pool = Math.floor(usableMb * MB * settings.get('spark.memory.fraction'));
  const taskBudget = Math.floor((pool * (1 - settings.get('spark.memory.storageFraction'))) / cores / HEAP_COST);
  return {
    youngHeapMb,
    oldHeapMb,
    pool,
    taskBudget,
    limit: (memoryMb + settings.get('spark.executor.memoryOverhead')) * MB,
  };
}
