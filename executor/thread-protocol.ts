/**
 * What an executor's main thread and its task threads say to each other. The main thread does all I/O that cannot
 * block, and runs no user code. A task thread calls it and blocks, which is what lets tasks see plain Iterables.
 */
import type { MessagePort } from 'node:worker_threads';
import type { ExecutorSetup, TaskReport } from '../core/messages.ts';
import type { TaskSpec } from '../core/plan.ts';
import type { BroadcastData } from '../core/shared/broadcast.ts';
import type { ShuffleRequest } from '../core/shuffle/service.ts';
import type { StorageLevel } from '../core/storage-level.ts';
import type { ErrorReport } from '../protocol/errors.ts';
import type { Address } from '../protocol/listen.ts';

/** Where an executor keeps and finds things. */
export interface ExecutorPlace {
  /** Map outputs go here. It may outlive the executor. */
  localDir: string;
  /** Spills and cached blocks go here. */
  scratchDir: string;
  /** Holds `--files`. On a cluster, also the application's packages. */
  filesDir: string;
  shuffleServer?: Address;
  /** The descriptor for what tasks print to stdout. */
  stdout: 1 | 2;
}

export interface ThreadData {
  setup: ExecutorSetup;
  place: ExecutorPlace;
  calls: MessagePort;
  signals: Int32Array;
}

/** Indexes into `signals`, which both threads can read and write at any time. */
export const Signal = {
  /** Rises with each reply, and with a kill. */
  WAKE: 0,
  /** The id of the task that must stop, plus one. */
  KILLED: 1,
  /** 1 while the thread is in native work, and must not be ended. */
  BUSY: 2,
  /** The number of the offer that may start next. The thread raises it to start one, and the main thread to take some back. */
  NEXT_OFFER: 3,
};

export type ToThread =
  | { type: 'stage'; stageKey: string; plan: Uint8Array }
  /**
   * Tasks to run in turn. A thread's offers are numbered from 0, and these begin at `first`. The plans of `endedStages`
   * can go, which is not worth waking the thread for.
   */
  | { type: 'offer'; first: number; tasks: TaskSpec[]; endedStages: string[] }
  /** For an idle thread, whose garbage the busy ones need gone. */
  | { type: 'make-room' }
  | { type: 'drop-broadcast'; id: number };

/** Reports travel with the calls, so a call belongs to the first task whose report has not come. */
export type FromThread = Call | TaskReport;

export type StreamSource =
  | { from: 'file'; path: string; start: number; decompress: boolean }
  | { from: 'shuffle'; server: Address; request: ShuffleRequest };

export interface BlockStream {
  stream: number;
  /** Whether its bytes have been on a disk or a network, where they may have been damaged. */
  travelled: boolean;
}

/** What a task may ask of the main thread. Streams, blocks and memory that it holds are freed when it ends. */
export interface HostCalls {
  open(source: StreamSource): number;
  /** Undefined if neither this executor nor a holder has the block. */
  openBlock(block: string, holders: Address[]): BlockStream | undefined;
  /** The next chunk, or undefined at the end. */
  read(stream: number): Uint8Array | undefined;
  close(stream: number): void;
  /** Frames of a partition that is being cached. */
  appendBlock(block: string, level: StorageLevel, frame: Uint8Array): void;
  /** Keeps the block if its level and the room allow, and opens it for this task either way. */
  sealBlock(block: string, level: StorageLevel): BlockStream;
  /** Forgets a block that turned out to be damaged, here and at the executors that it may have come from. */
  dropBlock(block: string, holders: Address[]): void;
  /** The task's working data is now this large. */
  reserve(bytes: number): void;
  broadcast(id: number): BroadcastData<SharedArrayBuffer>;
  upload(localFile: string, path: string): void;
}

export interface Call {
  id: number;
  name: keyof HostCalls;
  args: unknown[];
}

export type Reply = { id: number } & ({ value: unknown } | { error: ErrorReport });

const givenAway = new WeakSet<Uint8Array>();

/** Marks bytes that their maker will not use again, so that they can be moved to a thread with no copy. */
export function movable(bytes: Uint8Array): Uint8Array {
  if (bytes.length === bytes.buffer.byteLength) givenAway.add(bytes);
  return bytes;
}

/** `bytes` in memory of its own. Posting a view would copy all of the memory behind it. */
export function ownBytes(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  return givenAway.has(bytes) ? (bytes as Uint8Array<ArrayBuffer>) : new Uint8Array(bytes);
}
