import { createReadStream } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import type { StorageLevel } from '../../core/storage-level.ts';
import type { Address } from '../../protocol/listen.ts';
import type { Settings } from '../../protocol/settings/settings.ts';
import { compressionOf, decompress } from '../../storage/compression.ts';
import { fileSystemOf } from '../../storage/file-system.ts';
import type { BlockStream, HostCalls, StreamSource } from '../thread-protocol.ts';
import { Block, type BlockStore } from './block-store.ts';
import type { Broadcasts } from './broadcasts.ts';
import type { PeerClient } from './peers.ts';

/** What all the tasks of one executor share. */
export interface ExecutorServices {
  settings: Settings;
  blocks: BlockStore;
  broadcasts: Broadcasts;
  client: PeerClient;
  peers: Address[];
}

type Chunks = Iterator<Uint8Array> | AsyncIterator<Uint8Array>;
type Served = { [Name in keyof HostCalls]: (...args: Parameters<HostCalls[Name]>) => unknown };

/** The main thread's side of HostCalls, for one task. */
export class TaskServices implements Served {
  private readonly streams = new Map<number, Chunks>();
  private readonly unsealed = new Map<string, Block>();
  private nextStream = 0;
  private reserved = 0;
  private released = false;

  constructor(private readonly shared: ExecutorServices) {}

  async open(source: StreamSource): Promise<number> {
    return this.register(await this.chunksOf(source));
  }

  async openBlock(id: string, holders: Address[]): Promise<BlockStream | undefined> {
    const { blocks, client } = this.shared;
    const local = blocks.open(id);
    if (local) return { stream: this.register(local), travelled: blocks.hasTravelled(id) };
    for (const holder of holders) {
      const response = await client.block(holder, id).catch(() => undefined);
      if (response) return { stream: this.register(this.body(response)), travelled: true };
    }
    return undefined;
  }

  async read(stream: number): Promise<Uint8Array | undefined> {
    return (await this.streams.get(stream)?.next())?.value;
  }

  close(stream: number): void {
    // Nobody is left to hear of an error in a stream that is being abandoned.
    Promise.resolve(this.streams.get(stream)?.return?.()).catch(() => {});
    this.streams.delete(stream);
  }

  appendBlock(id: string, level: StorageLevel, frame: Uint8Array): void {
    const block = this.unsealed.get(id) ?? new Block(id, level);
    this.unsealed.set(id, block);
    this.shared.blocks.append(block, frame);
  }

  async sealBlock(id: string, level: StorageLevel): Promise<BlockStream> {
    const { blocks, peers, client } = this.shared;
    const block = this.unsealed.get(id) ?? new Block(id, level);
    this.unsealed.delete(id);
    const opened = { stream: this.register(block.open()), travelled: block.hasTravelled };
    if (blocks.keep(block)) {
      const first = Number(id.split('_')[2]);
      const targets = peers.map((_, i) => peers[(first + i) % peers.length]).slice(0, level.replication - 1);
      const warn = (error: Error) => console.error(`Cannot replicate ${id}: ${error.message}`);
      await Promise.all(targets.map((peer) => client.replicate(peer, block).catch(warn)));
    }
    return opened;
  }

  async dropBlock(id: string, holders: Address[]): Promise<void> {
    this.shared.blocks.drop(id);
    // A holder that does not answer cannot be read from again either.
    await Promise.allSettled(holders.map((holder) => this.shared.client.drop(holder, id)));
  }

  reserve(bytes: number): void {
    this.shared.blocks.reserve(bytes - this.reserved);
    this.reserved = bytes;
  }

  broadcast(id: number): Promise<unknown> {
    return this.shared.broadcasts.get(id);
  }

  upload(localFile: string, path: string): Promise<void> {
    return fileSystemOf(path, this.shared.settings).write(path, createReadStream(localFile));
  }

  /** Frees all that the task held. */
  release(): void {
    this.released = true;
    for (const stream of this.streams.keys()) this.close(stream);
    for (const block of this.unsealed.values()) this.shared.blocks.discard(block);
    this.reserve(0);
  }

  private register(chunks: Chunks): number {
    this.streams.set(++this.nextStream, chunks);
    if (this.released) this.close(this.nextStream);
    return this.nextStream;
  }

  private async chunksOf(source: StreamSource): Promise<Chunks> {
    const { settings, client } = this.shared;
    if (source.from === 'shuffle') return this.body(await client.shuffle(source.server, source.request));
    const { path, start } = source;
    const bytes = fileSystemOf(path, settings).read(path, start);
    const compression = source.decompress ? compressionOf(path) : undefined;
    return (compression ? decompress(bytes, compression, path) : bytes)[Symbol.asyncIterator]();
  }

  /** The time limit runs only while a task waits, since a stream may rightly sit unread behind others. */
  private body(response: IncomingMessage): AsyncIterator<Uint8Array> {
    const chunks = response[Symbol.asyncIterator]();
    const { timeoutMs } = this.shared.client;
    return {
      next() {
        const deadline = setTimeout(() => response.destroy(new Error('it stopped sending')), timeoutMs).unref();
        return chunks.next().finally(() => clearTimeout(deadline));
      },
      async return() {
        if (response.complete) await chunks.next(); // lets the connection go back to the pool
        response.destroy();
        return { done: true, value: undefined };
      },
    };
  }
}
