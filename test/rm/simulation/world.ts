/** A clock, a faulty network and a disk around the real RM core. The same seed gives the same run. */
import { HttpError } from '../../../protocol/http/errors.ts';
import { settle, tick } from '../../../rm/core/clock.ts';
import { recover } from '../../../rm/core/recovery.ts';
import { State } from '../../../rm/core/state.ts';
import { RULES } from '../../support/rm-core.ts';
import { checkInvariants } from './invariants.ts';

const HOLD_MS = 5_000;
const TIMEOUT_MS = 8_000;

export class World {
  now = 0;
  nodes = new Map();
  jobs = new Map();
  /** How often a message is lost, and doubled, and very late. */
  faultRate = 0;
  /** Undefined while the RM is down. */
  state;
  epoch = 0;
  disk = { nodes: new Map(), applications: new Map(), containers: new Map() };
  everStarted = new Set();
  /** The latest event is first. */
  agenda = [];
  /** Requests that the RM has taken and not answered. */
  open = new Set();

  constructor(seed) {
    this.seed = seed;
    this.bits = seed;
  }

  /** Mulberry32. */
  random() {
    this.bits = (this.bits + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.bits ^ (this.bits >>> 15), 1 | this.bits);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  }

  chance = (probability) => this.random() < probability;
  between = (low, high) => low + Math.floor(this.random() * (high - low + 1));
  pick = (items) => items[this.between(0, items.length - 1)];

  assert(holds, problem) {
    if (!holds) throw new Error(`At ${this.now} ms, ${problem}`);
  }

  after(ms, action) {
    const at = this.now + ms;
    this.agenda.splice(this.agenda.findLastIndex((each) => each.at > at) + 1, 0, { at, action });
  }

  runUntil(isOver, deadline) {
    while (!isOver() && this.now < deadline) {
      const { at, action } = this.agenda.pop();
      this.now = at;
      action();
    }
  }

  started({ id }) {
    this.assert(!this.everStarted.has(id), `${id} was started twice`);
    this.everStarted.add(id);
  }

  startRm() {
    const read = (table) => [...table.values()].map((text) => JSON.parse(text));
    const { nodes, applications, containers } = this.disk;
    const state = new State({ ...RULES, ...this.rules, epoch: this.epoch++ }, this.queues);
    const containersOf = (id) => read(containers).filter(({ applicationId }) => applicationId === id);
    recover(state, { nodes: read(nodes), applications: read(applications), containersOf }, this.now);
    this.state = state;
    const clock = () => {
      if (this.state !== state) return;
      this.apply((_, now) => tick(state, now));
      this.after(1000, clock);
    };
    clock();
  }

  /** What was not yet written is lost. */
  crashRm() {
    this.state = undefined;
    this.open.clear();
  }

  /** Several events may come before the write that they share. */
  apply(event) {
    const { state } = this;
    event(state, this.now);
    if (this.flushing === state) return;
    this.flushing = state;
    this.after(this.between(0, 30), () => this.state === state && this.flush());
  }

  flush() {
    const { state, disk } = this;
    this.flushing = undefined;
    const before = new Map([...state.ledger.queues.all.values()].map((queue) => [queue, { ...queue }]));
    const { changes, wake } = settle(state, this.now);
    for (const { type, record, id } of changes) {
      if (type === 'forget-node') disk.nodes.delete(id);
      else disk[`${type}s`].set(record.id ?? record.nodeId, JSON.stringify(record));
    }
    checkInvariants(this, before, changes);
    for (const request of this.open) {
      const reply = this.replyTo(request);
      const isNews = reply.refusal || !request.subject || request.isNews(reply.value);
      const isWoken = !request.isCurrent() || (request.subject && wake[request.subject[0]].has(request.subject[1]));
      this.assert(!request.isHeld || !isNews || isWoken, `${request.subject} had news, and was not woken`);
      request.isHeld = true;
      if (!isNews && !isWoken && this.now < request.heldUntil) continue;
      this.open.delete(request);
      request.answer(reply);
    }
  }

  replyTo(request) {
    if (request.refusal) return request;
    try {
      return { value: request.reply?.(this.state, this.now) };
    } catch (refusal) {
      if (refusal instanceof HttpError) return { refusal };
      throw refusal;
    }
  }

  transmit(node, arrive) {
    const copies = node?.cutOff || this.chance(this.faultRate) ? 0 : this.chance(this.faultRate) ? 2 : 1;
    for (let copy = 0; copy < copies; copy++)
      this.after(this.chance(this.faultRate) ? this.between(0, 25_000) : this.between(1, 40), arrive);
  }

  /** One request from a process on `node`, which takes the first reply, or asks again when none comes. */
  call(node, exchange) {
    let isSettled = false;
    const conclude = (reply) => {
      if (isSettled || !exchange.isCurrent()) return;
      isSettled = true;
      if (reply?.refusal) return exchange.refused(reply.refusal);
      if (reply) exchange.hear(reply.value);
      if (exchange.isCurrent()) exchange.again();
    };
    this.after(TIMEOUT_MS, conclude);
    this.transmit(node, () => {
      if (!this.state) return;
      const answer = (reply) => this.transmit(node, () => conclude(reply));
      const request = { ...exchange, answer, heldUntil: this.now + HOLD_MS };
      this.open.add(request);
      this.apply((state, now) => {
        try {
          exchange.event(state, now);
        } catch (refusal) {
          if (!(refusal instanceof HttpError)) throw refusal;
          request.refusal = refusal;
        }
      });
    });
  }
}
