/** Records that do not fit in columns, such as cyclic ones, travel as a snapshot. */
import { types } from 'node:util';
import { SpindleError } from '../../protocol/errors.ts';
import type { Classes } from '../codec/format.ts';
import { Restorer, type SpecialShot } from './restorer.ts';
import type { Snapshot } from './snapshot.ts';
import { recipeFor, Snapshotter } from './snapshotter.ts';

export const promiseAsRecord = (where: string): SpindleError =>
  new SpindleError(
    'PROMISE_AS_RECORD',
    `${where} is a Promise. Use mapAsync for an async function, or await it inside mapPartitions.`,
  );

/** What the value is, if it is a built-in that can never leave its thread. */
export function immovable(value: object): string | undefined {
  if (types.isPromise(value)) return 'Promise';
  if (types.isWeakMap(value) || types.isWeakSet(value) || value instanceof WeakRef) return value.constructor.name;
  if (types.isProxy(value)) return 'Proxy';
  if (types.isSharedArrayBuffer(value)) return 'SharedArrayBuffer';
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  return /(Iterator|Generator)( Helper)?$/.test(tag) ? tag : undefined;
}

/** Whether an instance holds more than its own enumerable fields. */
export function needsGraph(value: object): boolean {
  const isCollection = Array.isArray(value) || types.isMap(value) || types.isSet(value) || ArrayBuffer.isView(value);
  return isCollection || immovable(value) !== undefined || recipeFor(value) !== undefined;
}

export class RecordSnapshotter extends Snapshotter {
  constructor(private readonly classes: Classes) {
    super();
  }

  records(values: readonly unknown[]): Snapshot[] {
    return values.map((value) => this.take(value));
  }

  protected special(value: object): undefined {
    const what = typeof value === 'function' ? 'function' : immovable(value);
    if (!what) return undefined;
    const where = this.trail.length > 0 ? `Field ${this.trail.map(String).join('.')} of a record` : 'A record';
    if (what === 'Promise') throw promiseAsRecord(where);
    const advice = /Iterator|Generator/.test(what) ? 'Spread it into an array.' : 'Records can hold only data.';
    throw new SpindleError('BAD_RECORD', `${where} is a ${what}, which cannot be stored or sent. ${advice}`);
  }

  protected prototypeOf(instance: object): Snapshot {
    return { kind: 'prototype', token: this.classes.tokenOf(instance) };
  }
}

class RecordRestorer extends Restorer {
  constructor(private readonly classes: Classes) {
    super();
  }

  /** Records come from files too, so they can name a class or a well-known symbol but never bring code. */
  protected special(shot: SpecialShot): unknown {
    if (shot.kind === 'prototype') return this.classes.prototypeOf(shot.token);
    if (shot.kind === 'module' && shot.path[0] === 'Symbol') return Reflect.get(Symbol, shot.path[1]);
    throw new SpindleError('CORRUPT_DATA', `a record holds a ${shot.kind}`);
  }
}

export function restoreRecords(snapshots: Snapshot[], classes: Classes): unknown[] {
  const restorer = new RecordRestorer(classes);
  return snapshots.map((snapshot) => restorer.restore(snapshot));
}
