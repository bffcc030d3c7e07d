import { add, NO_RESOURCES, type Resources, subtract } from '../../protocol/resources.ts';
import type { SchedulerNode } from './model.ts';

export const freeOn = (node: SchedulerNode): Resources => subtract(node.capacity, node.used);

/**
 * The nodes, indexed by the room that anyone may take. Slots are the leaves of a binary tree in which each branch has
 * the most memory and the most cores that are free below it, so a search skips whatever is full.
 */
export class NodePool {
  readonly nodes = new Map<string, SchedulerNode>();
  total = NO_RESOURCES;
  private slots: (SchedulerNode | undefined)[] = [];
  private readonly vacant: number[] = [];
  private width = 1;
  private memory = new Float64Array(2);
  private cores = new Float64Array(2);

  add(id: string, capacity: Resources): SchedulerNode {
    const slot = this.vacant.pop() ?? this.slots.length;
    const node: SchedulerNode = { id, slot, capacity, used: NO_RESOURCES, open: true, holdings: new Set() };
    this.nodes.set(id, node);
    this.slots[slot] = node;
    this.total = add(this.total, capacity);
    if (slot < this.width) {
      this.update(node);
    } else {
      this.width *= 2;
      this.memory = new Float64Array(2 * this.width);
      this.cores = new Float64Array(2 * this.width);
      for (const each of this.nodes.values()) this.update(each);
    }
    return node;
  }

  remove(node: SchedulerNode): void {
    node.open = false;
    this.update(node);
    this.nodes.delete(node.id);
    this.slots[node.slot] = undefined;
    this.vacant.push(node.slot);
    this.total = subtract(this.total, node.capacity);
  }

  resize(node: SchedulerNode, capacity: Resources): void {
    this.total = add(subtract(this.total, node.capacity), capacity);
    node.capacity = capacity;
    this.update(node);
  }

  /** To be called after any change to the node. */
  update(node: SchedulerNode): void {
    if (this.slots[node.slot] !== node) return;
    const { memory, cores } = this;
    const room = subtract(freeOn(node), node.reservation?.resources ?? NO_RESOURCES);
    // Memory with no core is no room, and would only lead searches astray.
    const usable = node.open && room.memory > 0 && room.vCores > 0;
    let at = this.width + node.slot;
    memory[at] = usable ? room.memory : 0;
    cores[at] = usable ? room.vCores : 0;
    while ((at >>= 1) > 0) {
      memory[at] = Math.max(memory[2 * at], memory[2 * at + 1]);
      cores[at] = Math.max(cores[2 * at], cores[2 * at + 1]);
    }
  }

  /** The first node with room for `ask` that `accept` agrees to, starting at slot `from` and wrapping round. */
  find(ask: Resources, from = 0, accept?: (node: SchedulerNode) => boolean): SchedulerNode | undefined {
    const search = (at: number, low: number, high: number, start: number, end: number): SchedulerNode | undefined => {
      if (high <= start || low >= end || this.memory[at] < ask.memory || this.cores[at] < ask.vCores) return undefined;
      if (at >= this.width) {
        const node = this.slots[low];
        return node && (!accept || accept(node)) ? node : undefined;
      }
      const middle = (low + high) >> 1;
      return search(2 * at, low, middle, start, end) ?? search(2 * at + 1, middle, high, start, end);
    };
    return search(1, 0, this.width, from, this.width) ?? search(1, 0, this.width, 0, from);
  }

  some(test: (node: SchedulerNode) => boolean): boolean {
    for (const node of this.nodes.values()) if (test(node)) return true;
    return false;
  }
}
