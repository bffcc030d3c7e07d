/** Counts the reasons for which records are rejected. Usage: spindle submit examples/custom-accumulator.ts */
import { AccumulatorV2, SparkContext } from 'spindle';

class Tally extends AccumulatorV2<string, Map<string, number>> {
  private counts = new Map<string, number>();

  isZero() {
    return this.counts.size === 0;
  }

  copy() {
    const copy = new Tally();
    copy.merge(this);
    return copy;
  }

  reset() {
    this.counts.clear();
  }

  add(reason: string, times = 1) {
    this.counts.set(reason, (this.counts.get(reason) ?? 0) + times);
  }

  merge(other: Tally) {
    for (const [reason, times] of other.counts) this.add(reason, times);
  }

  get value() {
    return this.counts;
  }
}

const sc = new SparkContext({ appName: 'Custom accumulator' });
const rejected = sc.register(new Tally(), 'rejected');

const ages = sc.parallelize(['31', '', 'x', '-4', '58', '', '19']).flatMap((text) => {
  const reason = text === '' ? 'empty' : Number.isNaN(Number(text)) ? 'not a number' : Number(text) < 0 && 'negative';
  if (reason) rejected.add(reason);
  return reason ? [] : [Number(text)];
});

console.log(`mean age\t${await ages.mean()}`);
for (const [reason, times] of [...rejected.value].sort()) console.log(`${reason}\t${times}`);
await sc.stop();
