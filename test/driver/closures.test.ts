import { createServer } from 'node:net';
import { expect, test, vi } from 'vitest';
import { sharedContext } from '../support/context.ts';

const sc = sharedContext();
const one = sc.parallelize([3], 1);

class Shape {
  static made = 2;
  static unit() {
    return 'cm';
  }
  constructor(size) {
    this.size = size;
  }
  get area() {
    return this.size ** 2;
  }
}
class Box extends Shape {
  get area() {
    return 6 * super.area;
  }
}
const isEven = (n) => n === 0 || isOdd(n - 1);
function isOdd(n) {
  return n !== 0 && isEven(n - 1);
}
const ring = { name: 'ring' };
ring.next = { ring };
const tools = {
  by: 5,
  scale(n) {
    return n * this.by;
  },
};
const { by, ...others } = tools;
const name = 'outer';
const tag = Symbol('tag');
const counter = () => {
  let count = 0;
  return { bump: () => ++count, read: () => count };
};
const [first, second] = [counter(), counter()];
function Legacy(n) {
  this.n = n;
}
Legacy.prototype.twice = function () {
  return 2 * this.n;
};
const held = {
  at: new Date(5),
  pattern: /(\d)/g,
  big: 2n,
  bytes: Buffer.from('ab'),
  url: new URL('http://a/b'),
  format: new Intl.NumberFormat('de'),
  [tag]: 1,
};
const adder = (a) => (b) => a + b;
const [plusOne, plusTwo] = [adder(1), adder(2)];

test.each(
  Object.entries({
    'mutual recursion': (n) => [isOdd(n), isEven(n)],
    'classes with inheritance, getters and statics': (n) => [
      new Box(n).area,
      Box.made,
      Box.unit(),
      new Box(n) instanceof Shape,
    ],
    'a bound method': tools.scale.bind(tools),
    'method shorthand': (n) => tools.scale(n),
    'default arguments and destructuring': (n, { k = by } = {}) => [n * k, Object.keys(others)],
    'cyclic data': () => ring.next.ring === ring && ring.name,
    'shadowed names': (n) => [name, ((name) => name)(n), { name }],
    'variables that functions share': () => [first.bump(), first.bump(), first.read(), second.read()],
    'closures from one factory': (n) => [plusOne(n), plusTwo(n)],
    'a constructor function': (n) => new Legacy(n).twice(),
    'built-in objects': (n) => [
      +held.at,
      `${n}`.replace(held.pattern, '<$1>'),
      held.big,
      held.bytes.toString(),
      held.url.host,
      held.format.format(1.5),
      held[tag],
    ],
    'a built-in function': Math.sqrt,
    'a record that is an instance': (n) => new Box(n),
  }),
)('%s: a task gives what the driver gives', async (_, fn) => {
  expect(await one.map(fn).repartition(2).first()).toStrictEqual(fn(3));
});

test('variables are read when the action is called', async () => {
  let factor = 1;
  const rdd = one.map((n) => n * factor);
  factor = 2;
  const result = rdd.first();
  factor = 3;
  expect([await result, await rdd.first()]).toEqual([6, 9]);
});

test('only what a function uses is sent', async () => {
  const [server, port] = [createServer(), 80];
  const keep = () => server;
  expect(await one.map((n) => n + port).first()).toBe(83);
  expect(keep()).toBe(server);
});

test('what cannot travel is refused on the driver, with the path to it', async () => {
  class Vault {
    #key = 1;
    open() {
      return this.#key;
    }
  }
  const config = { db: createServer(), vault: [new Vault()] };
  const { db, vault } = config;
  const magic = new Proxy({}, { get: () => 1 });
  await expect(one.map(() => magic.x).count()).rejects.toThrow(/fn → magic → Proxy cannot be copied/);
  await expect(one.map(() => config.db).count()).rejects.toThrow(
    /given to map at closures.test.ts:\d+ .* fn → config.db → Server holds a resource/,
  );
  await expect(one.map(() => vault).count()).rejects.toThrow(/fn → vault\[0\] → Vault keeps private state \(#key\)/);
  await expect(one.map(() => one.count()).count()).rejects.toThrow(/fn → one → RDD can be used only on the driver/);
  await expect(one.reduce(() => sc && db)).rejects.toThrow(/fn → sc → SparkContext can be used only on the driver/);
});

test('a large captured value gets a hint to broadcast it', async () => {
  const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const table = new Float64Array(300_000);
  await one.map((n) => table[n]).count();
  expect(stderr).toHaveBeenCalledWith(expect.stringMatching(/capture 2.3 MiB.*sc.broadcast/));
  stderr.mockRestore();
});
