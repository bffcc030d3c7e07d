/** CREATE, DROP, SHOW and DESCRIBE for functions. */
import { quoted, sameName } from '../analysis/scope.ts';
import { SqlError, unsupported } from '../errors.ts';
import { FUNCTIONS } from '../functions/table.ts';
import type { Cursor } from '../parser/cursor.ts';
import { callOf, type Routine, type Syntax } from '../parser/syntax.ts';
import { dataType } from '../parser/types.ts';
import { matching } from '../tables/statements/clauses.ts';
import { typeSql } from '../types/data-type.ts';
import { type CommandParser, textResult } from './command.ts';
import type { Session } from './session.ts';
import { rowOf } from './variables.ts';

const TRAITS = ['LANGUAGE SQL', 'DETERMINISTIC', 'NOT DETERMINISTIC', 'CONTAINS SQL', 'READS SQL DATA'];

function declarations(cursor: Cursor): Routine['parameters'] {
  const { place } = cursor;
  const one = () => {
    const [name, type] = [cursor.identifier(), dataType(cursor)];
    const fallback = cursor.accept('DEFAULT') ? cursor.expression() : undefined;
    if (cursor.accept('COMMENT')) cursor.string();
    return { name, type, fallback };
  };
  const all = cursor.accept('( )') ? [] : cursor.parenthesized(() => cursor.list(one));
  if (all.some(({ name }, i) => all.findIndex((other) => sameName(other.name, name)) < i))
    throw new SqlError('DUPLICATE_ROUTINE_PARAMETER_NAMES', 'This list has one name twice.', place);
  return all;
}

function routineAt(cursor: Cursor): Routine {
  const name = cursor.identifier();
  if (!cursor.is('(')) throw unsupported('functions in Java. Register one with spark.udf', cursor.place);
  const parameters = declarations(cursor);
  const isTable = cursor.accept('RETURNS TABLE');
  const columns = isTable && cursor.is('(') ? declarations(cursor) : undefined;
  const type = !isTable && cursor.accept('RETURNS') ? dataType(cursor) : undefined;
  for (let trait = ''; (trait = cursor.expect('RETURN', 'COMMENT', ...TRAITS)) !== 'RETURN'; )
    if (trait === 'COMMENT') cursor.string();
  if (isTable) return { name, parameters, kind: 'table', query: cursor.query(), columns };
  const { position } = cursor;
  const body: Syntax =
    cursor.is('SELECT') || cursor.is('WITH')
      ? { kind: 'subquery', test: 'scalar', query: cursor.query(), values: [], source: cursor.textSince(position) }
      : cursor.expression();
  return { name, parameters, kind: 'scalar', body, type };
}

/** Keeps the routine only if a call of it can be analysed. */
async function define(session: Session, routine: Routine): Promise<void> {
  const { routines } = session;
  session.routines = new Map(routines).set(routine.name.toLowerCase(), routine);
  const nulls = routine.parameters.map(({ type }): Syntax => ({ kind: 'literal', type, value: null }));
  const call = callOf(routine.name, ...nulls);
  await session.analyze(routine.kind === 'table' ? { kind: 'table-function', call } : rowOf([call])).catch((error) => {
    // NULL cannot stand for a value that must be a constant, as a LIMIT must.
    if (error?.code === 'INVALID_LIMIT_LIKE_EXPRESSION') return;
    session.routines = routines;
    throw error;
  });
}

const createFunction: CommandParser = (cursor) => {
  const { place } = cursor;
  const verb = cursor.acceptAny('CREATE OR REPLACE', 'CREATE');
  const temporary = cursor.acceptAny('TEMPORARY', 'TEMP');
  if (!verb || !cursor.accept('FUNCTION')) return undefined;
  if (!temporary) throw unsupported('functions in the catalog. Use CREATE TEMPORARY FUNCTION', place);
  const routine = routineAt(cursor);
  return async (session) => {
    const key = routine.name.toLowerCase();
    if (session.functions.has(key) || (verb === 'CREATE' && session.routines.has(key)))
      throw new SqlError('ROUTINE_ALREADY_EXISTS', `The function ${quoted([routine.name])} exists.`);
    await define(session, routine);
  };
};

const noSuchFunction = (name: string) => new SqlError('ROUTINE_NOT_FOUND', `There is no function ${quoted([name])}.`);

const dropFunction: CommandParser = (cursor) => {
  if (!cursor.acceptAny('DROP TEMPORARY FUNCTION', 'DROP TEMP FUNCTION', 'DROP FUNCTION')) return undefined;
  const ifPresent = cursor.accept('IF EXISTS');
  const name = cursor.identifier();
  return async (session) => {
    if (!session.dropFunction(name) && !ifPresent) throw noSuchFunction(name);
  };
};

const showFunctions: CommandParser = (cursor) => {
  if (!cursor.accept('SHOW')) return undefined;
  const kind = cursor.acceptAny('USER', 'SYSTEM', 'ALL');
  if (!cursor.accept('FUNCTIONS')) return undefined;
  cursor.accept('LIKE');
  const matches = matching(cursor.atEnd ? '*' : cursor.next().text);
  return async ({ functions, routines }) => {
    const builtIn = kind === 'USER' ? [] : [...FUNCTIONS.keys()].filter((name) => name[0] !== '$');
    const users = kind === 'SYSTEM' ? [] : [...functions.keys(), ...routines.keys()];
    const found = [...builtIn, ...users].filter(matches).sort();
    return textResult(
      ['function'],
      found.map((name) => [name]),
    );
  };
};

function factsOf({ functions, routines }: Session, name: string): string[] {
  const [user, routine, builtIn] = [functions.get(name), routines.get(name), FUNCTIONS.get(name)];
  if (user) return [`Type: ${user.kind.toUpperCase()}, in JavaScript`, `Returns: ${typeSql(user.returns)}`];
  if (routine) {
    const input = routine.parameters.map((each) => `${each.name} ${typeSql(each.type)}`).join(', ');
    return [`Type: ${routine.kind.toUpperCase()}`, `Input: ${input || '()'}`];
  }
  if (!builtIn || name[0] === '$') throw noSuchFunction(name);
  const forms =
    builtIn.kind === 'scalar' ? builtIn.signatures : builtIn.kind === 'aggregate' ? [builtIn.signature] : [];
  return [
    `Type: ${builtIn.kind.toUpperCase()}, built in`,
    ...forms.map(({ takes }) => `Usage: ${name}(${takes.replaceAll(' ', ', ')})`),
  ];
}

const describeFunction: CommandParser = (cursor) => {
  if (!cursor.acceptAny('DESCRIBE FUNCTION', 'DESC FUNCTION')) return undefined;
  cursor.accept('EXTENDED');
  const name = cursor.next().text.toLowerCase();
  return async (session) =>
    textResult(
      ['function_desc'],
      [`Function: ${name}`, ...factsOf(session, name)].map((line) => [line]),
    );
};

export const functionCommands = [createFunction, dropFunction, showFunctions, describeFunction];
