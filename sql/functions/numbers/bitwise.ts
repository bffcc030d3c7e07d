import { SqlError } from '../../errors.ts';
import { template } from '../../plan/expressions.ts';
import { bitsOf } from '../../runtime/numbers.ts';
import { INT, isIntegral, TINYINT } from '../../types/data-type.ts';
import { wrongType } from '../binding.ts';
import { scalar } from '../table.ts';

for (const operator of ['&', '|', '^']) {
  scalar(operator, {
    takes: 'T T',
    text: ([a, b]) => `(${a} ${operator} ${b})`,
    as(given, { cast }) {
      const args = given.map((arg) => (arg.type.kind === 'void' ? cast(arg, INT) : arg));
      if (!isIntegral(args[0].type)) throw wrongType(operator, 0, 'a whole number', args[0]);
      return template(operator, args[0].type, args, ([a, b]) =>
        operator === '^' ? `xor(${a}, ${b})` : `(${a} ${operator} ${b})`,
      );
    },
  });
}

scalar('~', { takes: 'integral', sql: ([value]) => `~(${value})`, text: ([value]) => `~${value}` });

const SHIFTS: Record<string, (value: bigint, by: bigint, bits: number) => bigint> = {
  '<< shiftleft': (value, by) => value << by,
  '>> shiftright': (value, by) => value >> by,
  '>>> shiftrightunsigned': (value, by, bits) => BigInt.asUintN(bits, value) >> by,
};

for (const [names, shift] of Object.entries(SHIFTS)) {
  scalar(names, {
    takes: 'int|bigint int',
    text: ([a, b], name) => (name.startsWith('shift') ? `${name}(${a}, ${b})` : `(${a} ${name} ${b})`),
    js:
      ({ result }) =>
      (value: number | bigint, by: number) => {
        const bits = bitsOf(result);
        const shifted = BigInt.asIntN(bits, shift(BigInt(value), BigInt(by & (bits - 1)), bits));
        return bits === 64 ? shifted : Number(shifted);
      },
  });
}

scalar('bit_count', { takes: 'integral|boolean', returns: INT, sql: ([value]) => `bit_count(${value}::BIGINT)` });

scalar('bit_get getbit', {
  takes: 'integral int',
  returns: TINYINT,
  js:
    ({ types }) =>
    (value: number | bigint, position: number) => {
      if (position >= 0 && position < bitsOf(types[0])) return Number((BigInt(value) >> BigInt(position)) & 1n);
      throw new SqlError(
        'INVALID_PARAMETER_VALUE.BIT_POSITION_RANGE',
        `The position must be from 0 to ${bitsOf(types[0]) - 1}, not ${position}.`,
      );
    },
});
