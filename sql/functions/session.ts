/** Functions about the query and its surroundings, and the casts that are written as functions. */
import { userInfo } from 'node:os';
import { BUILD } from '../../protocol/runtime.ts';
import { SqlError } from '../errors.ts';
import { parseType } from '../parser/parse.ts';
import { literal, text } from '../plan/expressions.ts';
import { BIGINT, typeName, VOID } from '../types/data-type.ts';
import { partitionId } from './numbers/random.ts';
import { scalar } from './table.ts';

for (const name of 'boolean tinyint smallint int bigint float double decimal date timestamp binary string'.split(' '))
  scalar(name, { takes: 'any', as: ([value], { cast }) => cast(value, parseType(name)), text: ([value]) => value });

scalar('typeof', { takes: 'any', as: ([value]) => text(typeName(value.type)) });
scalar('current_database current_schema', {
  takes: '',
  as: (_, { database }) => text(database),
  text: () => 'current_schema()',
});
scalar('current_catalog', { takes: '', as: () => text('spark_catalog') });
scalar('current_user user session_user', { takes: '', as: () => text(userInfo().username) });
scalar('version', { takes: '', as: () => text(BUILD.version) });
scalar('spark_partition_id', { takes: '', as: partitionId, text: () => 'SPARK_PARTITION_ID()' });

scalar('$row_id', {
  takes: 'int',
  returns: BIGINT,
  volatile: true,
  js() {
    let row = 0n;
    return (partition: number) => (BigInt(partition) << 33n) + row++;
  },
});
scalar('monotonically_increasing_id', { takes: '', as: (_, { call }) => call('$row_id', partitionId()) });

scalar('raise_error', {
  takes: 'string',
  returns: VOID,
  nulls: true,
  js: () => (message: string | null) => {
    throw new SqlError('USER_RAISED_EXCEPTION', String(message));
  },
});
scalar('assert_true', {
  takes: 'boolean string?',
  as: ([test, message = text(`'${test.text}' is not true!`)], { call }) =>
    call('case', test, literal(null, VOID), call('raise_error', message)),
});
